"""Findings that are not the white-matter disease which the Fazekas scale grades."""

from typing import NamedTuple

import numpy as np

from lotsim.anatomy.model import Anatomy
from lotsim.arrays import Mask
from lotsim.grids.distance import within
from lotsim.grids.sparse import VoxelList
from lotsim.quality.mirror import mirrored_head
from lotsim.quality.other_disease import asymmetry
from lotsim.result import Notice
from lotsim.scan import voxel_ml

ONE_SIDED_ML = 10
UNEVEN_SHARE = 0.1
"""Of a very heavy load, this much may lie on one side only."""
MIRROR_SLACK_MM = 8
"""Small-vessel disease and heavy MS are symmetric to within about this."""
GREATEST_PLAUSIBLE_ML = 250
LOPSIDED_RATIO, LOPSIDED_ML = 5, 12
"""One side has this many times the other's load, and this much more."""
MIDLINE_SHIFT_MM = 4.5
_CELL_MM = 4
_ADVICE = "No Fazekas estimate is given; have a radiologist look at the scan."


class QualityFindings(NamedTuple):
    warnings: list[Notice]
    flagged_ml: float | None
    figures: dict[str, float]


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
    """Those that the segmentation alone shows."""
    found = []
    if largest_one_sided_ml >= ONE_SIDED_ML:
        message = (
            f"About {largest_one_sided_ml:.0f} mL of the volume lies on one side only, and may be "
            f"a tumour, an infarct or oedema. {_ADVICE}"
        )
        found.append(Notice(code="large_one_sided_lesion", message=message))
    if volume_ml > GREATEST_PLAUSIBLE_ML:
        message = (
            f"{volume_ml:.0f} mL is more than even severe small-vessel disease reaches. No Fazekas "
            "estimate is given; check the overlay and any threshold that was set."
        )
        found.append(Notice(code="implausible_volume", message=message))
    return found


def other_findings(anatomy: Anatomy, lesions: Mask, volume_ml: float) -> QualityFindings:
    """`lesions` is on the anatomy's grid. Every warning is a doubt."""
    signs = asymmetry(mirrored_head(anatomy, lesions))
    unmatched_ml = one_sided_ml(anatomy, lesions)
    is_lopsided = unmatched_ml >= max(ONE_SIDED_ML, UNEVEN_SHARE * volume_ml)
    is_solid = signs.solid_ml >= ONE_SIDED_ML
    lopsided_ml = max(unmatched_ml * is_lopsided, signs.solid_ml * is_solid)
    excess_ml = signs.heavier_side_ml - signs.lighter_side_ml
    if excess_ml >= LOPSIDED_ML and signs.heavier_side_ml >= LOPSIDED_RATIO * signs.lighter_side_ml:
        lopsided_ml = max(lopsided_ml, excess_ml)
    bright_ml = max(signs.bright_ml, lopsided_ml)
    messages = {}
    if signs.bright_ml:
        messages["large_one_sided_lesion"] = (
            f"A bright region of about {bright_ml:.0f} mL lies on one side and takes in grey "
            "matter. It may be a tumour, an infarct or oedema, and is counted as lesion where it "
            "lies in white matter."
        )
    if signs.lost_ml:
        messages["tissue_loss"] = (
            f"About {signs.lost_ml:.0f} mL of brain is missing or dark on one side, as after an "
            "infarct or an operation, or with a cyst. A scar around it is counted as lesion."
        )
    if signs.midline_shift_mm >= MIDLINE_SHIFT_MM:
        messages["midline_shift"] = (
            f"The ventricles lie about {signs.midline_shift_mm:.0f} mm off the midline, as when a "
            "mass or a bleed pushes them, or lost tissue draws them."
        )
    warnings = [Notice(code=code, message=f"{text} {_ADVICE}") for code, text in messages.items()]
    warnings += ungradable_findings(volume_ml, 0 if signs.bright_ml else lopsided_ml)
    figures = {
        "one_sided_ml": unmatched_ml,
        "solid_one_sided_ml": signs.solid_ml,
        "bright_in_grey_ml": signs.bright_ml,
        "tissue_lost_ml": signs.lost_ml,
        "midline_shift_mm": signs.midline_shift_mm,
    }
    return QualityFindings(warnings, round(bright_ml + signs.lost_ml, 1) or None, figures)
