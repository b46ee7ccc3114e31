# Sourced by the other scripts. `prepare NAME EXTRAS` makes .venv/NAME, or refreshes it, and
# sets $bin to its commands. Set $PYTHON to choose the interpreter.

root=$(CDPATH='' cd -- "$(dirname -- "$0")/.." && pwd)

fail() {
  echo "$0: $1" >&2
  exit 1
}

# The extra for this machine's NVIDIA GPUs, if it has any. CUDA 13 needs driver 580 and a T4 or later.
gpu_extra() {
  gpus=$(nvidia-smi --query-gpu=driver_version,compute_cap --format=csv,noheader 2>/dev/null) ||
    return 0
  echo "$gpus" | awk -F, '
    $1 + 0 > 0 { found = 1; if ($1 + 0 < 580 || $2 + 0 < 7.5) old = 1 }
    END { if (found) print old ? "cuda" : "cuda13" }'
}

find_python() {
  for candidate in ${PYTHON:-python3 python python3.14 python3.13 python3.12 python3.11}; do
    if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
      echo "$candidate"
      return
    fi
  done
  fail "needs Python 3.11 or newer; set PYTHON to its path"
}

# The install is editable, so Python sources are always current. This covers all the rest.
fingerprint() {
  {
    echo "$root ${PYTHON:-} ${CXX:-} ${CXXFLAGS:-}"
    for compiler in c++ g++ clang++; do command -v "$compiler" || true; done
    cat "$root/pyproject.toml" "$root/scripts/build_kernels.py"
    sources=$root/jaxstab/kernels/cpu
    cat "$sources"/*.cc "$sources"/*.h "$sources"/*/*.h
  } | cksum
}

# As `prepare NAME "[EXTRAS]"`, with JAX for the GPU if there is one.
prepare_for_device() {
  extra=$(gpu_extra)
  prepare "$1${extra:+-$extra}" "[${extra:+$extra,}$2]"
}

prepare() {
  venv=$root/.venv/$1
  bin=$venv/bin
  stamp=$venv/fingerprint
  wanted=$(fingerprint)
  if [ -x "$bin/python" ] && [ "$(cat "$stamp" 2>/dev/null)" = "$wanted" ]; then
    return
  fi

  python=$(find_python)
  echo "Installing jaxstab in $venv, which takes a minute or two." >&2
  rm -f "$stamp"
  # Installed packages are kept, unless the checkout has moved or the interpreter changed.
  origin="$root $("$python" -c 'import sys; print(sys.base_prefix, sys.version_info[:2])')"
  if [ ! -x "$bin/python" ] || [ "$(cat "$venv/origin" 2>/dev/null)" != "$origin" ]; then
    "$python" -m venv --clear "$venv" >&2 ||
      fail "cannot make a virtual environment; on Debian or Ubuntu, install python3-venv"
    echo "$origin" >"$venv/origin"
  fi
  if ! (cd "$root" && "$bin/python" -m pip install --editable ".$2") >"$venv/install.log" 2>&1; then
    tail -n 20 "$venv/install.log" >&2
    fail "the install failed; all its output is in $venv/install.log"
  fi
  echo "$wanted" >"$stamp"
}
