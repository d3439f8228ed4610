"""Findings that are not the white-matter disease which the Fazekas scale grades."""

import numpy as np

from lotsim.anatomy.model import Anatomy
from lotsim.arrays import Mask
from lotsim.grids.distance import within
from lotsim.grids.sparse import VoxelList
from lotsim.result import Notice
from lotsim.scan import voxel_ml

ONE_SIDED_ML = 10
MIRROR_SLACK_MM = 8
"""Small-vessel disease and heavy MS are symmetric to within about this."""
GREATEST_PLAUSIBLE_ML = 250
_CELL_MM = 4


def one_sided_ml(anatomy: Anatomy, lesions: Mask) -> float:
    """The largest piece of lesion that has none near its mirror image."""
    if not lesions.any():
        return 0
    cells = np.rint(anatomy.mni_mm[:, lesions] / _CELL_MM).astype(int)
    reach = np.abs(cells).max(axis=1, keepdims=True)
    where = tuple(cells + reach)
    occupied = np.zeros(2 * reach[:, 0] + 1, bool)
    occupied[where] = True
    matched = within(occupied[::-1], [_CELL_MM] * 3, MIRROR_SLACK_MM)[where]
    parts = VoxelList(np.array(np.nonzero(lesions))[:, ~matched]).parts()
    return round(int(np.bincount(parts).max(initial=0)) * voxel_ml(anatomy.grid.affine), 2)


def ungradable_findings(volume_ml: float, largest_one_sided_ml: float) -> list[Notice]:
    """Any of these withholds the Fazekas estimate."""
    found = []
    if largest_one_sided_ml >= ONE_SIDED_ML:
        message = (
            f"At least {largest_one_sided_ml:.0f} mL of the volume is one lesion on one side, "
            "which may be a tumour, an infarct or oedema. It is counted only where it lies in "
            "white matter. No Fazekas estimate is given; have a radiologist look at the scan."
        )
        found.append(Notice(code="large_one_sided_lesion", message=message))
    if volume_ml > GREATEST_PLAUSIBLE_ML:
        message = (
            f"{volume_ml:.0f} mL is more than even severe small-vessel disease reaches. No Fazekas "
            "estimate is given; check the overlay and any threshold that was set."
        )
        found.append(Notice(code="implausible_volume", message=message))
    return found
