import contextlib
import sys

import pytest

import kernels
from kernels import device
from kernels.cuda import compiler, launcher
from tests.kernels import simulator


def forget_device():
    device._examine.cache_clear()
    launcher._function.cache_clear()


@contextlib.contextmanager
def simulated(program):
    """Replace the driver, NVRTC and CuPy. Planner, launcher and self-check are the real ones."""
    gpu = simulator.Simulator(program)
    with contextlib.closing(gpu), pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "cupy", gpu)
        # The real CuPy leaves this to load when first touched, and Hypothesis touches every module.
        patch.delitem(sys.modules, "cupyx", raising=False)
        patch.setattr(device, "_driver_version", lambda: "12.4")
        patch.setattr(compiler, "build", lambda architecture: compiler.Build(b"", ""))
        forget_device()
        try:
            yield gpu
        finally:
            forget_device()


@pytest.fixture(scope="session")
def shim(tmp_path_factory):
    return simulator.build(tmp_path_factory.mktemp("shim"), simulator.SOURCE.read_text())


@pytest.fixture
def gpu(shim):
    with simulated(shim) as gpu:
        yield gpu


@pytest.fixture(
    scope="module",
    params=["reference", "cpu", "simulated cuda", pytest.param("cuda", marks=pytest.mark.gpu)],
)
def backend(request):
    if request.param == "simulated cuda":
        with simulated(request.getfixturevalue("shim")):
            yield "cuda"
        return
    # A device that fails its self-check must fail these tests, not skip them.
    if request.param == "cuda" and not kernels.cuda_status().device:
        pytest.skip(kernels.cuda_status().reason)
    yield request.param
