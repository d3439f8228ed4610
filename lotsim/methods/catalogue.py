"""Which methods exist and what each needs. Reading this loads none of them."""

from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING

from lotsim.errors import InvalidOptionError
from lotsim.options import MethodName, Options

if TYPE_CHECKING:
    from lotsim.methods.interface import FindLesions


@dataclass(frozen=True)
class Method:
    module: str
    summary: str
    needs_model: bool = False

    def load(self) -> "FindLesions":
        found: FindLesions = import_module(f"lotsim.methods.{self.module}").find_lesions
        return found


METHODS: dict[MethodName, Method] = {
    "lots-im": Method("calibrated", "LOTS-IM on one scale for all scans. Needs no training."),
    "lots-im-published": Method("published", "LOTS-IM as published, scaled to each scan."),
}


def check_request(options: Options, *, has_model: bool, companions: set[str]) -> None:
    """Refuse, before any work is done, a request that its method cannot serve."""
    if has_model and not METHODS[options.method].needs_model:
        raise InvalidOptionError("invalid_option", f"model: {options.method} takes no model.")
