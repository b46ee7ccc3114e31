"""What surrounds the kernels on a GPU, tested with a CPU that poses as one."""

import json
import os
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import jax
import numpy as np
import pytest

import jaxstab as js
from jaxstab.cli import check
from jaxstab.ensembles import points
from jaxstab.ensembles.study import Study
from jaxstab.runtime import programs, transfers
from tests.oracles import gf2 as oracle

NOTEBOOK = Path(__file__).parents[1] / "docs" / "colab.ipynb"


@pytest.fixture
def posing(monkeypatch):
    monkeypatch.setattr(jax, "default_backend", lambda: "gpu")
    programs.forget_calls()
    yield
    programs.forget_calls()


def share_on(monkeypatch, qubits, samples, multiprocessors=108, memory=60 << 30):
    gpu = SimpleNamespace(core_count=multiprocessors, memory_stats=lambda: {"bytes_limit": memory})
    for name in ("devices", "local_devices"):
        monkeypatch.setattr(jax, name, lambda: [gpu])
    study = Study.check("monitored", "i3@4", qubits, {"p": 0.16}, 3, False, 0)
    point = {"qubits": qubits, "p": 0.16, "depth": 4 * qubits}
    return points.choose_share(study, point, js.StabilizerState, qubits, samples)


@pytest.mark.usefixtures("posing")
def test_a_chunk_has_two_states_for_each_multiprocessor_if_they_fit(monkeypatch):
    for qubits in (512, 1024, 4096):
        for samples in (216, 300, 431, 10_000):
            assert 216 <= share_on(monkeypatch, qubits, samples) < 2 * 216 + 32
    assert 80 <= share_on(monkeypatch, 1024, 10_000, multiprocessors=40) < 216
    assert share_on(monkeypatch, 1024, 5) == 5
    # A state of 16,384 qubits takes 64 MiB.
    assert share_on(monkeypatch, 16_384, 10_000, memory=12 << 30) <= 13


@pytest.fixture
def fetched(monkeypatch, posing):
    """The sizes of the arrays that small calls have fetched from the device."""
    sizes, device_get = [], jax.device_get

    def counting(arrays):
        sizes.extend(array.nbytes for array in arrays if isinstance(array, jax.Array))
        return device_get(arrays)

    monkeypatch.delenv("JAXSTAB_RUN_IN", raising=False)
    monkeypatch.setattr(jax, "device_get", counting)
    return sizes


def test_only_small_arrays_are_fetched(rng, fetched):
    words = rng.integers(2**32, size=(2048, 64, 2), dtype=np.uint32)
    expected = [oracle.reduced_in_turn(matrix).any(-1).sum() for matrix in words[:2]]
    assert js.gf2.rank(jax.device_put(words)).tolist()[:2] == expected
    assert fetched == []
    assert js.gf2.rank(jax.device_put(words[:2])).tolist() == expected
    assert fetched == [words[:2].nbytes]


def test_a_chain_of_small_calls_fetches_nothing(fetched):
    before = len(transfers._sources)
    ghz, parties = js.StabilizerState.from_css([[1, 1, 1]]), js.Partition.from_sizes([1, 1, 1])
    assert js.evaluate(ghz, parties, js.invariants.kempe()).log2 == -2
    assert fetched == []
    del ghz, parties
    assert len(transfers._sources) <= before


@pytest.mark.usefixtures("posing")
def test_a_traced_lattice_says_what_to_do():
    states = jax.eval_shape(lambda: js.circuits.zeros(8192))
    parties = js.Partition.from_sizes([2048] * 4)
    with pytest.warns(RuntimeWarning, match="call this outside jit"):
        jax.eval_shape(lambda state: js.multi_entropy(state, parties, 4), states)
    # An ensemble has left out what it could, so it has nothing to hear.
    study = Study.check("uniform", "multi-entropy:4", 8192, None, 4, False, 0)
    js.ensembles.points.PointSampler(study, {"qubits": 8192}, 1, None)


def test_several_processes_never_wait_for_each_others_tuning(monkeypatch, compiled):
    options, compile_lowered, jit = [], jax.stages.Lowered.compile, jax.jit

    def compile_and_record(lowered, given=None):
        options.append(given)
        return compile_lowered(lowered, given)

    def jit_and_record(function, **given):
        options.extend([given["compiler_options"]] if "compiler_options" in given else [])
        return jit(function, **given)

    state = js.models.bell().state
    js.ensembles.devices.forget_programs()
    programs.forget_calls()
    monkeypatch.setattr(jax.distributed, "is_initialized", lambda: True)
    monkeypatch.setattr(jax.stages.Lowered, "compile", compile_and_record)
    monkeypatch.setattr(jax, "jit", jit_and_record)
    js.ensembles.run("graph", "entropy", qubits=2, parameters={"p": 1}, samples=2)
    assert js.entropy(state, [0]) == 1
    # JAX refuses options on an inner call.
    assert jit(lambda: js.entropy(state, [0]))() == 1
    programs.forget_calls()
    assert len(options) >= 3
    assert all(given == {"xla_gpu_shard_autotuning": False} for given in options)


def test_a_program_can_be_exported_as_the_manual_says():
    state, function = js.models.ghz(3).state, jax.jit(js.gf2.rank)
    words = js.gf2.pack(state.to_check_matrix()[1])
    allowed = [jax.export.DisabledSafetyCheck.custom_call("jaxstab_rank")]
    assert jax.export.export(function, disabled_checks=allowed)(words).call(words) == 2


def cells():
    found = json.loads(NOTEBOOK.read_text(encoding="utf-8"))["cells"]
    return ["".join(cell["source"]) for cell in found if cell["cell_type"] == "code"]


def test_the_notebook_runs(write, monkeypatch, capsys, command):
    def in_this_process(*words):
        capsys.readouterr()
        return command(" ".join(words)).out

    monkeypatch.setenv("JAX_PLATFORMS", os.environ.get("JAX_PLATFORMS", ""))
    monkeypatch.setattr(check, "WORK", {"ranks": ("rank", 16, 9, 1)})
    install, settings, *rest = cells()
    names = {}
    exec(install + "\n" + settings, names)
    assert "jaxstab 0." in names["jaxstab"]("--version")
    names |= {"jaxstab": in_this_process, "QUBITS": "8", "SAMPLES": "32"}
    exec("\n".join(rest), names)
    report = capsys.readouterr().out
    for part in (
        "All kernel sets agree.",
        "32 samples at each point",
        "same results on the CPU: yes",
    ):
        assert part in report


@pytest.mark.parametrize(
    ("plugin", "has_gpu", "extras"),
    [
        (12, True, "[plot,cuda]"),
        # Colab has the plugin even in a runtime without a GPU.
        (12, False, "[plot,cuda]"),
        (13, True, "[plot,cuda13]"),
        (None, True, "[plot,cuda]"),
        (None, False, "[plot]"),
    ],
)
def test_the_notebook_upgrades_the_plugin_that_is_there(monkeypatch, plugin, has_gpu, extras):
    found = {f"jax_cuda{plugin}_plugin": True}
    monkeypatch.chdir(NOTEBOOK.parent)
    with mock.patch("importlib.util.find_spec", found.get), mock.patch("subprocess.run") as run:
        monkeypatch.setattr("shutil.which", lambda name: name if has_gpu else None)
        exec(cells()[0], {})
    assert run.call_args.args[0][-1] == f"jaxstab{extras} @ {NOTEBOOK.parents[1].as_uri()}"
