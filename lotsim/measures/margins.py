"""Bright tissue that is reported beside the lesion volume, and not in it."""

import numpy as np

from lotsim.anatomy.model import LINING_MM, Anatomy
from lotsim.arrays import Mask
from lotsim.grids.distance import within
from lotsim.grids.filters import smooth
from lotsim.scan import voxel_ml

PENUMBRA_MM = 5.0
BRIGHT_SD = 2.0


def margin_volumes_ml(anatomy: Anatomy, lesions: Mask) -> tuple[float, float]:
    """The penumbra around the lesions, and the ventricles' lining with the septum."""
    spacing = anatomy.grid.spacing_mm
    bright_level = 1 + BRIGHT_SD * anatomy.white_sd
    spare = anatomy.tissue & ~lesions
    at_wall = anatomy.ventricle_distance_mm <= LINING_MM
    lining = spare & at_wall & (anatomy.flair > bright_level)
    # Smoothing keeps single noisy voxels out of the penumbra.
    subtle = smooth(np.where(lesions, np.float32(bright_level), anatomy.flair), spacing, 1.0)
    white = anatomy.white_matter & (anatomy.white_prior > 0.5) & spare & ~at_wall
    penumbra = white & (subtle > bright_level) & within(lesions, spacing, PENUMBRA_MM)
    each_ml = voxel_ml(anatomy.grid.affine)
    return round(int(penumbra.sum()) * each_ml, 3), round(int(lining.sum()) * each_ml, 3)
