"""Runs the kernels' tests, the command, and a killed and resumed run, on emulated platforms.

Each result must be the same as on this machine, byte for byte.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import jaxstab as js

ROOT = Path(__file__).resolve().parents[1]
WORK = ROOT / ".venv" / "platforms"
# From 3.12 on, Python calls functions of Windows that Wine 8 lacks.
PYTHON = "3.11"
TESTS = ["tests/kernels/test_twins.py"]
TEST_PACKAGES = ["hypothesis", "pytest"]
EVALUATE = "evaluate --model toric-code:24 --parties kitaev-preskill --format csv --measure i3"
EVALUATE += " --measure genuine-multi-entropy:4"
SAMPLES = 20_000
ENSEMBLE = f"ensemble --source monitored --qubits 8 --p 0.1 --samples {SAMPLES} --piece 50"
ENSEMBLE += " --measure entropy-profile --measure i3@4 --keep-samples --format json"


class Platform(NamedTuple):
    debian_packages: list[str]
    conda_platform: str
    conda_packages: list[str]
    # The first is that of jaxstab's own wheel.
    wheel_tags: list[str]
    emulator: list[str]
    python: str
    site_packages: str
    variables: dict[str, str]


PLATFORMS = {
    "windows-x86_64": Platform(
        ["wine", "wine64"],
        "win-64",
        [],
        ["win_amd64"],
        ["wine"],
        "python.exe",
        "Lib/site-packages",
        {
            "WINEPREFIX": str(WORK / "wine"),
            "WINEDEBUG": "-all",
            # With Wine's own C runtime, NumPy and JAX crash. The last two would offer downloads.
            "WINEDLLOVERRIDES": "ucrtbase,msvcp140,msvcp140_1,msvcp140_2,vcruntime140,"
            "vcruntime140_1,concrt140=n,b;mscoree,mshtml=",
        },
    ),
    "linux-arm64": Platform(
        ["qemu-user", "libc6-arm64-cross"],
        "linux-aarch64",
        ["libstdcxx"],
        [f"manylinux_2_{minor}_aarch64" for minor in range(17, 35)] + ["manylinux2014_aarch64"],
        ["qemu-aarch64", "-cpu", "neoverse-n1", "-L", "/usr/aarch64-linux-gnu"],
        f"bin/python{PYTHON}",
        f"lib/python{PYTHON}/site-packages",
        # Under QEMU, Python cannot start the child by which the tests choose their flags.
        {"XLA_FLAGS": "", "JAX_DISABLE_MOST_OPTIMIZATIONS": "1"},
    ),
}


def install_emulator(packages: list[str]) -> None:
    if subprocess.run(["dpkg", "--status", *packages], capture_output=True).returncode:
        apt = ["apt-get"] if os.geteuid() == 0 else ["sudo", "apt-get"]
        subprocess.check_call([*apt, "update"])
        subprocess.check_call([*apt, "install", "--yes", "--no-install-recommends", *packages])


def install_python(platform: Platform, prefix: Path) -> None:
    if (prefix / platform.python).exists():
        return
    conda = next(filter(shutil.which, ("micromamba", "mamba", "conda")), None)
    if conda is None:
        sys.exit("this needs micromamba, mamba or conda on the path, to fetch a Python")
    where = ["--prefix", prefix, "--platform", platform.conda_platform, "--channel", "conda-forge"]
    packages = [f"python={PYTHON}", *platform.conda_packages]
    subprocess.check_call([conda, "create", "--quiet", "--yes", *where, *packages])


def install_wheel(name: str, platform: Platform, prefix: Path) -> None:
    """By this machine's pip, which so shows that it accepts the wheel's tag."""
    subprocess.check_call([ROOT / "scripts" / "wheels", name], stdout=subprocess.DEVNULL)
    wheel = ROOT / "dist" / f"jaxstab-{js.__version__}-py3-none-{platform.wheel_tags[0]}.whl"
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--upgrade", "--no-compile"]
    pip += ["--target", prefix / platform.site_packages, "--python-version", PYTHON]
    pip += ["--only-binary", ":all:", *(f"--platform={tag}" for tag in platform.wheel_tags)]
    # pip reads markers for this machine, and so would leave out what pytest needs on Windows.
    subprocess.check_call([*pip, wheel, *TEST_PACKAGES, "colorama"])


class Machine(NamedTuple):
    """A Python, and a folder to work in that has no copy of the package."""

    python: list[str]
    variables: dict[str, str]
    folder: Path

    def start(self, *arguments: str) -> subprocess.Popen[str]:
        variables = os.environ | self.variables | {"JAXSTAB_KERNELS": "native"}
        variables |= {"XDG_CACHE_HOME": "cache", "JAX_PLATFORMS": "cpu"}
        variables.pop("PYTHONDONTWRITEBYTECODE", None)
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        command = [*self.python, *arguments]
        return subprocess.Popen(command, cwd=self.folder, env=variables, text=True, **pipes)

    def run(self, *arguments: str) -> str:
        process = self.start(*arguments)
        output, errors = process.communicate()
        if process.returncode:
            sys.exit(f"{' '.join(arguments)} failed:\n{output[-6000:]}\n{errors[-3000:]}")
        return output

    def jaxstab(self, line: str) -> str:
        return self.run("-m", "jaxstab", *line.split())


def count_saved(folder: Path) -> int:
    is_there = (folder / "run.npz").exists()
    return js.ensembles.load(folder).distributions[0].samples if is_there else 0


def kill_and_resume(machine: Machine) -> tuple[int, str]:
    """How many samples there were at the kill, and what the resumed run prints."""
    process = machine.start("-m", "jaxstab", *ENSEMBLE.split(), "--out", "run")
    while process.poll() is None and count_saved(machine.folder / "run") == 0:
        time.sleep(0.05)
    process.kill()
    _, errors = process.communicate()
    if not 0 < (saved := count_saved(machine.folder / "run")) < SAMPLES:
        sys.exit(f"the run was not killed midway, but at {saved} samples:\n{errors}")
    return saved, machine.jaxstab(f"{ENSEMBLE} --out run")


def check(name: str, machine: Machine, own: Machine) -> None:
    def require(agrees: bool, what: str) -> None:
        if not agrees:
            sys.exit(f"{name}: {what} differs from this machine's")
        print(f"{name}: {what} agrees", flush=True)

    info = json.loads(machine.jaxstab("info --format json"))
    print(f"{name}: Python {info['python']}, JAX {info['jax']}, {info['instruction_set']} kernels")
    if name.endswith("x86_64"):
        own_set = json.loads(own.jaxstab("info --format json"))["instruction_set"]
        require(info["instruction_set"] == own_set, "the instruction set")
    require(machine.jaxstab(EVALUATE) == own.jaxstab(EVALUATE), "the command's result")

    saved, printed = kill_and_resume(machine)
    expected = own.jaxstab(f"{ENSEMBLE} --out run")
    kept = [(side.folder / "run" / "samples-0.bin").read_bytes() for side in (machine, own)]
    require(printed == expected and kept[0] == kept[1], f"a run that was killed at {saved:,}")

    shutil.copytree(ROOT / "tests", machine.folder / "tests")
    shutil.copy(ROOT / "pyproject.toml", machine.folder)
    summary = machine.run("-m", "pytest", "--quiet", *TESTS).strip().splitlines()[-1]
    print(f"{name}: {summary}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PLATFORMS, action="append", help="default: all")
    for name in parser.parse_args().only or PLATFORMS:
        platform, prefix = PLATFORMS[name], WORK / name
        install_emulator(platform.debian_packages)
        install_python(platform, prefix)
        install_wheel(name, platform, prefix)
        python = [*platform.emulator, str(prefix / platform.python)]
        with tempfile.TemporaryDirectory() as theirs, tempfile.TemporaryDirectory() as ours:
            machine = Machine(python, platform.variables, Path(theirs))
            check(name, machine, Machine([sys.executable], {}, Path(ours)))


if __name__ == "__main__":
    main()
