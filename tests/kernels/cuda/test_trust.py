"""Whatever goes wrong with the CUDA kernels, the answers stay right and the user hears why."""

import json
import re
import shutil

import jax
import jaxlib.version
import numpy as np
import pytest

import jaxstab as js
from jaxstab.cli import check
from jaxstab.kernels.cuda import build, plugins, trust
from jaxstab.kernels.dispatch import select_cuda_kernels, select_kernels
from jaxstab.kernels.records import KERNELS
from tests.kernels.cuda import emulation
from tests.kernels.cuda.cases import OPERATIONS, case
from tests.kernels.cuda.test_sanitized import BARRIERS
from tests.marks import slow
from tests.oracles import gf2 as oracle

# Large enough for shared memory.
(MATRICES,), RANKS = case("rank", 3, 300, 9)


@pytest.fixture(autouse=True)
def _new_process(monkeypatch, tmp_path, compiled):
    def forget():
        select_kernels.cache_clear()
        select_cuda_kernels.cache_clear()
        jax.clear_caches()

    monkeypatch.delenv("JAXSTAB_KERNELS", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    forget()
    yield
    monkeypatch.undo()
    forget()


@pytest.fixture
def emulated_gpu(monkeypatch):
    emulation.stand_in(monkeypatch, jax.devices("cpu")[:1])
    yield
    emulation.set_device()


def uses_cuda(matrices):
    return "jaxstab_cuda" in jax.jit(js.gf2.rank).lower(matrices).as_text()


def check_fallback(cause, command):
    with pytest.warns(RuntimeWarning, match=cause) as caught:
        found = js.gf2.rank(MATRICES), js.gf2.rank(MATRICES[:2, :, :8]), js.gf2.echelon(MATRICES)
    assert len(caught) == 1, [str(note.message) for note in caught]
    np.testing.assert_array_equal(found[0], RANKS)
    assert not uses_cuda(MATRICES[:1, :5])
    state = json.loads(command("info --format json").out)["cuda_kernels"]
    assert state.startswith("not used")
    assert cause in state


def test_no_nvcc(nvcc, monkeypatch, command):
    nvcc("")
    monkeypatch.delenv("CUDACXX")
    monkeypatch.setattr(shutil, "which", lambda _: None)
    check_fallback("there is no nvcc; in the jaxstab clone, run pip install", command)


@pytest.mark.parametrize(
    ("line", "capability", "cause"),
    [
        ("echo 'a.h: error: no such type'; echo 1 fault; exit 1", "8.0", "error: no such type"),
        ("", "7.0", "need compute capability 7.5, not 7.0"),
        ('echo not a library >"$output"', "8.0", "could not be built or loaded"),
        ('g++ -shared -x c++ /dev/null -o "$output"', "8.0", "has no kernels"),
    ],
    ids=["compiling", "old GPU", "loading", "linking"],
)
def test_a_failure_to_build_or_load(nvcc, command, line, capability, cause):
    nvcc(line, capability)
    check_fallback(cause, command)


@pytest.mark.usefixtures("emulated_gpu")
def test_a_failure_to_launch(command):
    emulation.set_device(shared_bytes=48 << 10)
    check_fallback("rank in shared memory failed to run", command)


@pytest.mark.usefixtures("emulated_gpu")
def test_wrong_answers(command):
    emulation.set_device(missing_barrier=next(b for b in BARRIERS if "blocks/matrix" in b))
    check_fallback("rank in shared memory gave wrong answers", command)


@pytest.mark.usefixtures("emulated_gpu")
def test_each_variant_is_checked_once_even_inside_a_trace(monkeypatch):
    checked, find_fault = [], trust.find_fault
    monkeypatch.setattr(trust, "find_fault", lambda *a: checked.append(str(a[1])) or find_fault(*a))
    scanned = jax.jit(lambda batch: jax.lax.map(jax.vmap(js.gf2.rank), batch))(MATRICES[None])
    np.testing.assert_array_equal(scanned[0], RANKS)
    assert uses_cuda(MATRICES[:2])
    assert uses_cuda(MATRICES[:, :9, :1])
    assert checked == ["rank in shared memory", "rank of up to 32 x 64 in registers"]


@pytest.mark.usefixtures("emulated_gpu")
def test_a_huge_matrix_is_shared_out_and_a_larger_one_says_so():
    assert uses_cuda(jax.ShapeDtypeStruct((1, 32_768, 1024), np.uint32))
    with pytest.warns(RuntimeWarning, match="portable kernels.*evaluate outside jit"):
        assert not uses_cuda(jax.ShapeDtypeStruct((1, 262_144, 8192), np.uint32))


@pytest.mark.usefixtures("emulated_gpu")
def test_portable_means_none(monkeypatch):
    monkeypatch.setenv("JAXSTAB_KERNELS", "portable")
    assert not uses_cuda(MATRICES)


@pytest.fixture
def install_plugins(monkeypatch, tmp_path):
    def install(*versions):
        for version in versions:
            (tmp_path / "site" / f"jax_cuda{version}_plugin").mkdir(parents=True)
        monkeypatch.syspath_prepend(tmp_path / "site")

    if plugins.installed_versions():
        pytest.skip("JAX has a real plugin")
    return install


@pytest.mark.usefixtures("emulated_gpu")
def test_two_plugins_are_reported_even_where_they_do_no_harm(install_plugins, command):
    install_plugins(12, 13)
    with pytest.warns(RuntimeWarning, match="pip uninstall jax-cuda13-plugin jax-cuda13-pjrt"):
        np.testing.assert_array_equal(js.gf2.rank(MATRICES), RANKS)
    assert "both CUDA 12 and CUDA 13" in command("info").out


@pytest.mark.usefixtures("emulated_gpu")
@pytest.mark.parametrize("cuda", [12, 13])
def test_a_plugin_that_an_upgrade_left_behind_is_named(install_plugins, command, tmp_path, cuda):
    def set_version(version):
        record.write_text(f"Name: jax-cuda{cuda}-plugin\nVersion: {version}\n")

    record = tmp_path / "site" / f"jax_cuda{cuda}_plugin-0.dist-info" / "METADATA"
    record.parent.mkdir(parents=True)
    set_version("0.7.2")
    install_plugins(cuda)
    advice = f'pip install "jax[cuda{cuda}]=={jax.__version__}"'
    with pytest.warns(RuntimeWarning, match=f"has version 0.7.2.*{re.escape(advice)}"):
        np.testing.assert_array_equal(js.gf2.rank(MATRICES), RANKS)
    assert "has version 0.7.2" in command("info").out
    set_version(jaxlib.version.__version__)
    assert "has version" not in command("info").out


@pytest.mark.usefixtures("emulated_gpu")
@pytest.mark.parametrize(
    ("setting", "value"),
    [
        ("jax_numpy_rank_promotion", "raise"),
        slow("jax_numpy_dtype_promotion", "strict"),
        slow("jax_transfer_guard", "disallow"),
    ],
)
def test_strict_global_settings_fail_no_trial(setting, value):
    """A trial runs in a new thread, which sees only the global settings."""
    library, (gpu, *_) = emulation.library(), jax.devices("cpu")
    smallest = {variant.operation: variant for variant in reversed(library.variants)}
    names = [name for name in jax.config.values if name.startswith(setting)]
    before = {name: jax.config.values[name] for name in names}
    jax.config.update(setting, value)
    try:
        faults = [trust.find_fault(library, variant, gpu) for variant in smallest.values()]
    finally:
        for name in sorted(names):
            jax.config.update(name, before[name])
    assert faults == [None] * len(OPERATIONS)


def test_the_advice_never_adds_a_second_plugin(install_plugins, monkeypatch):
    install_plugins(12)
    monkeypatch.delenv("CUDACXX", raising=False)
    monkeypatch.setattr(shutil, "which", lambda _: None)
    with pytest.raises(OSError, match=r"pip install ..\[cuda,nvcc\]"):
        build.find_nvcc()


def test_forced_kernels_that_fail_are_an_error(nvcc, monkeypatch):
    nvcc("exit 1")
    monkeypatch.setenv("JAXSTAB_KERNELS", "cuda")
    with pytest.raises(js.InputError, match="JAXSTAB_KERNELS=cuda, but they could not be built"):
        js.gf2.rank(MATRICES)


def test_without_a_gpu_nothing_is_built(nvcc, monkeypatch):
    log = nvcc("exit 1")
    monkeypatch.setattr(trust, "local_gpus", list)
    np.testing.assert_array_equal(js.gf2.rank(MATRICES), RANKS)
    assert not log.exists()


@pytest.mark.parametrize("operation", ["reduce_rows", "reduce_form"])
def test_the_known_answers_are_the_oracles(operation):
    (words,), answers = KERNELS[operation].make_trial(15, 11, 1)
    if operation == "reduce_rows":
        np.testing.assert_array_equal(answers, [*map(oracle.reduced_in_turn, words)])
        return
    sums = [oracle.gauss_sum(form) for form in words >> np.arange(11) & 1]
    assert sums == [sign * 2 ** (11 - rank // 2) for rank, sign in answers.tolist()]
    assert set(answers[:, 1]) == {-1, 0, 1}


def test_the_records_know_which_kernels_have_variants():
    assert {variant.operation for variant in emulation.library().variants} == set(OPERATIONS)


@pytest.mark.slow
@pytest.mark.usefixtures("emulated_gpu")
def test_the_check_command(command, monkeypatch):
    work = {"ranks": ("rank", 16, 300, 10), "layers": ("sweep_ring", 16, 9, 1)}
    work["measurements"] = ("measure_paulis", 16, 9, 1)
    work["Gauss sums"] = ("split_form_modulo", 16, 9, 1)
    work["transposes"] = ("transpose", 16, 9, 1)
    monkeypatch.setattr(check, "WORK", work)
    report = command("check").out
    count = len(emulation.library().variants)
    assert f"{count} of {count} variants are right" in report
    assert re.search(r"(?m)^transposes .* -$", report)
    assert report.endswith("All kernel sets agree.\n")

    monkeypatch.setattr(trust, "find_fault", lambda *_: None)
    emulation.set_device(missing_barrier=next(b for b in BARRIERS if "blocks/matrix" in b))
    found = json.loads(command("check --format json", status=1).out)
    assert found["faults"] == ["cuda differs from the known answers on ranks"]
    assert [name for name, time in found["microseconds"]["ranks"].items() if not time] == ["cuda"]
