"""The irregularity map on one scale for all scans: standard deviations of normal white matter."""

import numpy as np

from lotsim.anatomy.model import Anatomy
from lotsim.arrays import Image
from lotsim.methods.interface import Run
from lotsim.methods.patches import BLEND, patch_irregularity, spread

NORMAL_SD = 2.0
"""Targets come from tissue within this many standard deviations of white matter."""
HALF_SCALE_SD = 4.0
THICK_SLICE_RATIO = 2.0


def irregularity_by_size(anatomy: Anatomy, run: Run) -> dict[int, Image]:
    """The map of each patch size, in standard deviations."""
    # Patches lie in the acquired plane, since across thick slices they would blur lesions away.
    spacing = anatomy.grid.spacing_mm
    across = int(np.argmax(spacing)) if max(spacing[:2]) >= THICK_SLICE_RATIO * spacing[2] else 2
    tissue, flair = np.moveaxis(anatomy.tissue, across, 2), np.moveaxis(anatomy.flair, across, 2)
    deviation = (flair - 1) / np.float32(anatomy.white_sd)
    normal = tissue & (np.abs(deviation) < NORMAL_SD)
    # Only brightness is disease, so fluid and the brain's edge must not look irregular.
    bright = np.maximum(deviation, 0) * tissue
    cells = {n: patch_irregularity(bright, tissue, normal, n, run, evenly=True) for n in BLEND}
    return {n: np.moveaxis(spread(each, n, bright.shape), 2, across) for n, each in cells.items()}


def blended(by_size: dict[int, Image]) -> Image:
    return np.asarray(sum(weight * by_size[size] for size, weight in BLEND.items()))


def to_unit_range(irregularity_sd: Image) -> Image:
    """The one fixed mapping to 0..1 that `irregularity.nii.gz` holds."""
    return irregularity_sd / (irregularity_sd + np.float32(HALF_SCALE_SD))


def to_sd(irregularity: Image) -> Image:
    rest = np.maximum(1 - irregularity, np.float32(1e-6))
    return np.asarray(HALF_SCALE_SD * irregularity / rest, np.float32)
