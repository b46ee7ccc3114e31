"""Makes the virtual environments under .venv/, and runs the command or the tests in one.

environment.py run ARGS                       as scripts/run
environment.py test ARGS                      as scripts/test
environment.py prepare NAME EXTRAS [device]   prints the folder of its commands
"""

import hashlib
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from typing import NoReturn

ROOT = Path(__file__).resolve().parents[1]
IS_WINDOWS = sys.platform == "win32"


def gpu_extra() -> str | None:
    """For this machine's NVIDIA GPUs, if it has any. CUDA 13 needs driver 580 and a T4 or later."""
    # JAX has CUDA only for Linux.
    if sys.platform != "linux" or not shutil.which("nvidia-smi"):
        return None
    query = ["nvidia-smi", "--query-gpu=driver_version,compute_cap", "--format=csv,noheader"]
    listing = subprocess.run(query, capture_output=True, text=True)
    rows = [line.partition(",") for line in listing.stdout.splitlines() if line[:1].isdigit()]
    if listing.returncode or not rows:
        return None

    def is_new(driver: str, capability: str) -> bool:
        is_number = capability.strip().replace(".", "").isdigit()
        return int(driver.split(".")[0]) >= 580 and is_number and float(capability) >= 7.5

    return "cuda13" if all(is_new(driver, capability) for driver, _, capability in rows) else "cuda"


def for_device(name: str, extras: str) -> tuple[str, str]:
    """With JAX for the GPU, if there is one."""
    extra = gpu_extra()
    return (f"{name}-{extra}", f"{extra},{extras}") if extra else (name, extras)


def fingerprint(origin: str, extras: str) -> str:
    """The install is editable, so Python sources are always current. This covers all the rest."""
    settings = [os.environ.get(name) for name in ("CXX", "CXXFLAGS")]
    compilers = [shutil.which(name) for name in ("c++", "g++", "clang++")]
    digest = hashlib.sha256(repr([origin, extras, settings, compilers]).encode())
    kernels = ROOT / "jaxstab" / "kernels"
    sources = sorted(path for path in kernels.rglob("*") if path.suffix in (".cc", ".h"))
    for path in [ROOT / "pyproject.toml", ROOT / "scripts" / "build_kernels.py", *sources]:
        digest.update(path.read_bytes())
    return digest.hexdigest()


def holds(path: Path, text: str) -> bool:
    return path.is_file() and path.read_text("utf-8").strip() == text


def prepare(name: str, extras: str) -> Path:
    """Make or refresh .venv/NAME, and return the folder of its commands."""
    venv = ROOT / ".venv" / name
    commands = venv / ("Scripts" if IS_WINDOWS else "bin")
    python = commands / ("python.exe" if IS_WINDOWS else "python")
    origin = f"{ROOT} {sys.base_prefix} {sys.version_info[:2]}"
    stamp, wanted = venv / "fingerprint", fingerprint(origin, extras)
    if python.exists() and holds(stamp, wanted):
        return commands

    print(f"Installing jaxstab in {venv}, which takes a few minutes.", file=sys.stderr, flush=True)
    stamp.unlink(missing_ok=True)
    # Installed packages are kept, unless the checkout has moved or the interpreter changed.
    if not (python.exists() and holds(venv / "origin", origin)):
        if subprocess.call([sys.executable, "-m", "venv", "--clear", venv], stdout=sys.stderr):
            sys.exit("cannot make a virtual environment; on Debian or Ubuntu, install python3-venv")
        (venv / "origin").write_text(origin, "utf-8")
    with open(log := venv / "install.log", "wb") as file:
        install = [python, "-m", "pip", "install", "--verbose", "--editable", f".[{extras}]"]
        failed = subprocess.call(install, cwd=ROOT, stdout=file, stderr=file)
    if failed:
        print(*log.read_text(errors="replace").splitlines()[-20:], sep="\n", file=sys.stderr)
        sys.exit(f"the install failed; all its output is in {log}")
    stamp.write_text(wanted, "utf-8")
    return commands


def hand_over(*command: str | Path) -> NoReturn:
    if not IS_WINDOWS:
        os.execv(command[0], command)
    # Windows cannot replace a process. Ctrl-C reaches the child too, which then decides.
    signal.signal(signal.SIGINT, lambda *_: None)
    sys.exit(subprocess.call(command))


def test(arguments: list[str]) -> NoReturn:
    commands = prepare(*for_device("test", "test"))
    os.chdir(ROOT)
    # Many tests start Python anew, so keep its compiled modules.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    os.environ["PYTHONPYCACHEPREFIX"] = str(commands.parent / "bytecode")
    # Each core has a worker already, and idle BLAS threads would spin.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    for tool, *options in (["ruff", "check"], ["ruff", "format", "--check"], ["mypy"]):
        if status := subprocess.call([commands / tool, *options]):
            sys.exit(status)
    # Tests in one file share compiled programs, so each file stays on one worker.
    workers = ["--numprocesses", "auto", "--maxprocesses", "4", "--dist", "loadfile"]
    # A test that runs out of time ends its worker, and a new one would hang in it again.
    workers += ["--max-worker-restart", "0"]
    hand_over(commands / "pytest", *workers, "-m", "not slow", *arguments)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["run", *arguments]:
            commands = prepare(*for_device("run", "networkx,plot,qiskit,stim"))
            hand_over(commands / "jaxstab", *arguments)
        case ["test", *arguments]:
            test(arguments)
        case ["prepare", name, extras]:
            print(prepare(name, extras))
        case ["prepare", name, extras, "device"]:
            print(prepare(*for_device(name, extras)))
        case _:
            sys.exit(__doc__)
