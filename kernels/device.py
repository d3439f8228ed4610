"""Whether this process may use a GPU."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from kernels.problem import Floats, Problem


class CudaUnavailableError(RuntimeError):
    """The GPU cannot do the work; the message gives the cause."""

    def __init__(self, reason: str | None) -> None:
        super().__init__(f"CUDA cannot be used: {reason}")


@dataclass(frozen=True)
class CudaStatus:
    device: str | None
    driver: str | None
    self_check: Literal["passed", "failed", "not run"]
    reason: str | None

    @property
    def usable(self) -> bool:
        return self.self_check == "passed"


def cuda_status() -> CudaStatus:
    return CudaStatus(None, None, "not run", "this build has no CUDA kernel")


def solve(problems: Sequence[Problem]) -> list[Floats]:
    raise CudaUnavailableError(cuda_status().reason)
