"""What the trees of `lots-im-refined` know of a voxel."""

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np
from scipy.ndimage import maximum_filter, minimum_filter

from lotsim.anatomy.model import Anatomy
from lotsim.arrays import Image, Mask
from lotsim.grids.filters import smooth
from lotsim.methods import calibrated
from lotsim.methods.contrasts import contrast
from lotsim.methods.interface import LesionMap, Run
from lotsim.methods.model_card import Contrast

LEAST_SD = 1.5
LEAST_WHITE_PRIOR = 0.03


def _window(anatomy: Anatomy, radius_mm: float) -> list[int]:
    return [2 * round(radius_mm / step) + 1 for step in anatomy.grid.spacing_mm]


def intensity_features(anatomy: Anatomy, inputs: Sequence[Contrast]) -> Iterator[Image]:
    spacing, flair = anatomy.grid.spacing_mm, anatomy.flair * anatomy.brain
    fine = smooth(flair, spacing, 0.8)
    yield flair
    yield fine
    yield (fine - 1) / anatomy.white_sd
    yield (fine - anatomy.grey_level) / anatomy.white_sd
    for sigma_mm in (1.5, 3):
        yield smooth(flair, spacing, sigma_mm) - anatomy.grey_level
    tissue = anatomy.tissue
    for sigma_mm in (2, 5):
        around = smooth(flair * tissue, spacing, sigma_mm)
        yield fine - around / np.maximum(smooth(tissue, spacing, sigma_mm), 1e-3)
    for radius_mm in (2, 4):
        peak = maximum_filter(fine, _window(anatomy, radius_mm))
        yield peak - anatomy.grey_level
        # Raters draw a lesion's edge where its contrast has fallen to about half.
        yield (fine - 1) / np.maximum(peak - 1, 0.05)
    yield minimum_filter(fine, _window(anatomy, 2))
    for name in inputs:
        image = contrast(anatomy, name)
        yield smooth(image, spacing, 0.8)
        yield smooth(image, spacing, 3)


def anatomy_features(anatomy: Anatomy) -> Iterator[Image]:
    spacing = anatomy.grid.spacing_mm
    yield from (anatomy.white_prior, anatomy.cortex_prior)
    yield from (anatomy.ventricle_distance_mm, anatomy.sulcus_distance_mm)
    yield from (np.abs(anatomy.mni_mm[0]), anatomy.mni_mm[1], anatomy.mni_mm[2])
    for sigma_mm in (1.5, 4):
        yield smooth(~anatomy.tissue, spacing, sigma_mm)
    normal = anatomy.tissue & (np.abs(anatomy.flair - 1) < anatomy.white_sd)
    yield smooth(normal, spacing, 4)


def candidates(anatomy: Anatomy, run: Run) -> Mask:
    """The voxels that the trees are asked about. No other is lesion."""
    bright = anatomy.flair > 1 + LEAST_SD * anatomy.white_sd
    if "nawm_mask" in run.companions:
        return bright & anatomy.white_matter
    return bright & anatomy.tissue & (anatomy.white_prior > LEAST_WHITE_PRIOR)


def default_features(anatomy: Anatomy, default: LesionMap) -> Iterator[Image]:
    spacing, found = anatomy.grid.spacing_mm, default.score >= default.threshold
    yield default.irregularity
    yield default.score
    yield smooth(default.score, spacing, 2)
    yield smooth(found, spacing, 2)
    yield smooth(found, spacing, 6)


def describe(
    anatomy: Anatomy, run: Run, inputs: Sequence[Contrast], where: Mask
) -> tuple[Image, LesionMap]:
    """A row for each voxel in `where`, and the default method's answer."""
    default = calibrated.find_lesions(anatomy, run)
    images = chain(
        default_features(anatomy, default),
        intensity_features(anatomy, inputs),
        anatomy_features(anatomy),
    )
    voxels = np.flatnonzero(where)
    return np.column_stack([image.take(voxels) for image in images]).astype(np.float32), default
