"""BIANCA's description of a voxel: intensities, their local averages, and its atlas position."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import uniform_filter

from lotsim.anatomy.model import Anatomy
from lotsim.arrays import Image, Mask
from lotsim.methods.contrasts import contrasts
from lotsim.methods.model_card import Contrast
from lotsim.methods.territory import THIN_SLICE_MM


def describe(anatomy: Anatomy, where: Mask, inputs: Sequence[Contrast], patch_voxels: int) -> Image:
    """A row for each voxel in `where`, whose last three columns are its position."""
    brain = anatomy.brain
    patch = (patch_voxels, patch_voxels, patch_voxels)
    if anatomy.grid.spacing_mm[2] > THIN_SLICE_MM:
        patch = (patch_voxels, patch_voxels, 1)
    inside = uniform_filter(brain.astype(np.float32), patch)[where]
    columns = []
    for image in contrasts(anatomy, inputs):
        columns.append(image[where])
        if patch_voxels > 1:
            columns.append(uniform_filter(image * brain, patch)[where] / inside)
    return np.column_stack([*columns, *anatomy.mni_mm[:, where]])
