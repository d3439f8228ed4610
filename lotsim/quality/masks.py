"""Whether a caller's masks leave room for lesions. An empty or inverted one would give 0 mL."""

from collections.abc import Mapping

from lotsim.anatomy.fluid import CSF_BELOW
from lotsim.anatomy.model import Anatomy
from lotsim.arrays import Image
from lotsim.quality.checks import Check, judge
from lotsim.result import Notice

_BARRING = ("csf_mask", "nawm_mask", "cortex_mask")
_CODE = "white_matter_excluded"


def judge_masks(anatomy: Anatomy, companions: Mapping[str, Image]) -> list[Notice]:
    """Raises `RefusedInputError` if next to nothing is left."""
    if not (given := [name for name in _BARRING if name in companions]):
        return []
    barred = ~anatomy.white_matter
    if "cortex_mask" in given:
        barred |= anatomy.grid.from_input(companions["cortex_mask"] > 0.5) > 0.5
    deep_white = (anatomy.white_prior > 0.8) & (anatomy.flair >= CSF_BELOW)
    advice = f"Check {' and '.join(given)}; every value above 0.5 counts as inside a mask."
    check = Check(
        _CODE,
        "The masks that were given rule out lesions in {:.0%} of the deep white matter.",
        0.3,
        Notice(code=_CODE, message=advice),
        0.8,
        Notice(code=_CODE, message=advice),
    )
    return judge({_CODE: float(barred[deep_white].mean())}, [check])
