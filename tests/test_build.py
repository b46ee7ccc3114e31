"""What a wheel holds, and what its build asks for. scripts/installs tries whole installs."""

import importlib.util
import shutil
import sys
import zipfile
from pathlib import Path

import pytest
from hatchling import build
from packaging import tags

ROOT = Path(__file__).parents[1]
_spec = importlib.util.spec_from_file_location("hook", ROOT / "scripts" / "build_kernels.py")
hook = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(hook)


@pytest.mark.skipif(bool(importlib.util.find_spec("ziglang")), reason="Zig would build the kernels")
@pytest.mark.parametrize("compiler", ["no-such-compiler", "false"])
def test_a_wheel_has_all_files_even_without_a_working_compiler(python, tmp_path, compiler):
    built = python("-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, CXX=compiler)
    assert built.returncode == 0, built.stderr
    (wheel,) = tmp_path.glob("jaxstab-*-py3-none-any.whl")
    with zipfile.ZipFile(wheel) as archive:
        packed = {name for name in archive.namelist() if ".dist-info/" not in name}
    files = (path for path in (ROOT / "jaxstab").rglob("*") if path.is_file())
    own = {path.relative_to(ROOT).as_posix() for path in files if "__pycache__" not in path.parts}
    # The CUDA kernels are compiled from the installed sources.
    assert {"jaxstab/py.typed", "jaxstab/kernels/cuda/variants.cu"} <= packed == own


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("c++"), reason="needs a compiler")
def test_a_machine_with_a_compiler_downloads_nothing_more(monkeypatch):
    monkeypatch.chdir(ROOT)
    monkeypatch.delenv("CXX", raising=False)
    assert build.get_requires_for_build_wheel() == []


@pytest.mark.parametrize("is_offered", [True, False])
def test_without_a_compiler_it_asks_for_zig_if_that_is_to_be_had(monkeypatch, tmp_path, is_offered):
    monkeypatch.chdir(ROOT)
    monkeypatch.setenv("CXX", "no-such-compiler")
    # A folder stands in for the index.
    (tmp_path / "ziglang").mkdir()
    link = '<a href="ziglang-9-py3-none-any.whl">ziglang</a>' if is_offered else ""
    (tmp_path / "ziglang" / "index.html").write_text(f"<!DOCTYPE html><html>{link}</html>")
    for name in ("PIP_INDEX_URL", "PIP_EXTRA_INDEX_URL", "PIP_FIND_LINKS"):
        monkeypatch.setenv(name, tmp_path.as_uri())
    is_to_be_had = is_offered or importlib.util.find_spec("ziglang")
    assert build.get_requires_for_build_wheel() == ([hook.ZIG] if is_to_be_had else [])


def test_this_machines_tag_is_one_that_it_installs():
    assert tags.Tag("py3", "none", hook.own_target().tag) in set(tags.sys_tags())


def test_the_tag_for_macs_suits_them_from_big_sur_on():
    for version in ((11, 0), (15, 3)):
        assert hook.TARGETS["macos-arm64"].tag in tags.mac_platforms(version, "arm64")


def test_a_path_on_windows_keeps_its_backslashes(monkeypatch):
    monkeypatch.setattr(hook.shutil, "which", lambda _: None)
    with monkeypatch.context() as patch:
        patch.setattr(hook.sys, "platform", "win32")
        words = hook.split_command(r'"C:\Program Files\LLVM\clang++.exe" -I D:\include')
    assert words == [r"C:\Program Files\LLVM\clang++.exe", "-I", r"D:\include"]
