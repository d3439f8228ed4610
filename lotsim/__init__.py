"""White-matter lesions from a brain FLAIR MRI.

`lotsim.segment("flair.nii.gz").lesion_volume_ml` is the whole job. Names are imported on first
use, so that a process that only handles options and results stays light.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from lotsim.errors import (
    BackendUnavailableError,
    InvalidOptionError,
    LotsimError,
    RefusedInputError,
)
from lotsim.version import __version__

if TYPE_CHECKING:
    from lotsim.change.pipeline import compare
    from lotsim.change.result import ChangeResult
    from lotsim.options import Options
    from lotsim.pipeline import segment
    from lotsim.result import Result
    from lotsim.training.fitting import train

__all__ = [
    "BackendUnavailableError",
    "ChangeResult",
    "InvalidOptionError",
    "LotsimError",
    "Options",
    "RefusedInputError",
    "Result",
    "__version__",
    "compare",
    "segment",
    "train",
]

_LAZY = {
    "ChangeResult": "lotsim.change.result",
    "Options": "lotsim.options",
    "Result": "lotsim.result",
    "compare": "lotsim.change.pipeline",
    "segment": "lotsim.pipeline",
    "train": "lotsim.training.fitting",
}


def __getattr__(name: str) -> object:
    if name not in _LAZY:
        raise AttributeError(f"module 'lotsim' has no attribute {name!r}")
    return getattr(import_module(_LAZY[name]), name)
