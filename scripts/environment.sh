# Sourced by the other scripts. `prepare NAME EXTRAS [device]` makes .venv/NAME, or refreshes it,
# and sets $bin to its commands. Set $PYTHON to choose the interpreter.

root=$(CDPATH='' cd -- "$(dirname -- "$0")/.." && pwd)

fail() {
  echo "$0: $1" >&2
  exit 1
}

find_python() {
  for candidate in ${PYTHON:-python3 python python3.15 python3.14 python3.13 python3.12 python3.11}; do
    if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
      echo "$candidate"
      return
    fi
  done
  fail "needs Python 3.11 or newer; set PYTHON to its path"
}

python=$(find_python)

prepare() {
  bin=$("$python" "$root/scripts/environment.py" prepare "$@")
}
