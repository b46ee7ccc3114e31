"""What nvcc makes of the kernels, where there is an nvcc. Nothing here runs on a GPU."""

import re

import jax
import pytest

import jaxstab as js
from jaxstab.kernels.cuda import build
from tests.kernel_choice import using_kernels
from tests.kernels.cuda import emulation
from tests.kernels.cuda.cases import OPERATIONS

pytestmark = pytest.mark.slow
# The T4, which Colab lends, and the A100. scripts/gpu compiles for five more.
ARCHITECTURES = (75, 80)


@pytest.fixture
def nvcc():
    try:
        return build.find_nvcc()
    except OSError as error:
        pytest.skip(str(error))


@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_no_kernel_spills_its_registers(nvcc, architecture, tmp_path):
    flags = [*build.FLAGS, *build.code_flags(nvcc, [architecture]), "-Xptxas", "-v", "-fatbin"]
    if f"sm_{architecture}" not in "".join(flags):
        pytest.skip("this nvcc is older than the architecture")
    log = build.run(*nvcc, *flags, str(build.SOURCES / "variants.cu"), "-o", str(tmp_path / "out"))
    # An array that is indexed at run time lands on the stack, which is as slow as a spill.
    local_bytes = re.findall(r"(\d+) bytes stack frame, (\d+) bytes spill stores", log)
    assert local_bytes == [("0", "0")] * len(emulation.library().variants)


@pytest.mark.usefixtures("nvcc")
def test_forced_kernels_are_in_every_program_for_cuda_and_no_other(monkeypatch, tmp_path):
    def program(key):
        states = js.circuits.monitored(key, 8, 2, 0.1, 3)
        states = js.circuits.measure(js.circuits.apply(states, "H"), "Z", key=key).state
        parties, kempe = js.Partition.from_sizes([2, 3, 3]), js.invariants.kempe()
        qutrits = js.qudits.random_states(key, 8, 3)
        noisy = js.circuits.monitored(key, 8, 2, 0.1, erasure=0.1)
        quarters, four = js.Partition.from_sizes([2] * 4), js.invariants.multi_entropy(4, 4)
        checks = [js.evaluate(states, quarters, four, way) for way in ("pieces", "projection")]
        return (
            noisy,
            checks,
            [
                (js.evaluate(each, parties, kempe, "elimination"), js.entropy(each, [0]))
                for each in (states, qutrits)
            ],
        )

    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    with using_kernels("cuda"):
        traced = jax.jit(program).trace(jax.random.key(0))
    for platform, expected in [("cuda", OPERATIONS), ("cpu", ()), ("tpu", ())]:
        text = traced.lower(lowering_platforms=(platform,)).as_text()
        assert set(re.findall(r"custom_call @jaxstab_cuda_(\w+)", text)) == set(expected)
