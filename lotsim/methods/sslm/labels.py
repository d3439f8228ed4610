"""The few labelled voxels that guide SSLM: from a caller's scribbles, or from intensity."""

import numpy as np

from lotsim.anatomy.model import Anatomy
from lotsim.arrays import Image, Mask
from lotsim.errors import RefusedInputError
from lotsim.grids.filters import smooth

LESION, NORMAL = 1, 2
SURE_LESION_SD = 3.5
SURE_NORMAL_SD = 1.0
"""Above the level of cortex, in standard deviations of white matter."""


def sure_by_intensity(anatomy: Anatomy, region: Mask) -> tuple[Mask, Mask]:
    """Voxels that are beyond doubt lesion, and those that are beyond doubt normal."""
    level = max(anatomy.grey_level, 1)
    excess = (smooth(anatomy.flair, anatomy.grid.spacing_mm, 1) - level) / anatomy.white_sd
    deep = anatomy.white_prior > 0.5
    return region & deep & (excess > SURE_LESION_SD), region & (excess < SURE_NORMAL_SD)


def scribbled(anatomy: Anatomy, scribbles: Image) -> tuple[Mask, Mask]:
    if not np.isin(scribbles, (0, LESION, NORMAL)).all():
        raise _refusal(f"it may hold only 0, {LESION} for lesion and {NORMAL} for normal tissue")
    # The working grid may be coarser than a stroke is wide.
    lesion, normal = (anatomy.grid.from_input(scribbles == value) for value in (LESION, NORMAL))
    marks = anatomy.brain & (lesion > normal + 0.05), anatomy.brain & (normal > lesion + 0.05)
    if not any(mark.any() for mark in marks):
        raise _refusal("it marks nothing inside the brain")
    return marks


def _refusal(fault: str) -> RefusedInputError:
    return RefusedInputError("invalid_scribbles", f"scribbles: {fault}.")
