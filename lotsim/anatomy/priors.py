"""The atlas's maps carried onto a scan."""

from functools import cache
from typing import NamedTuple

import numpy as np

from lotsim.anatomy.atlas import STEP_MM, load_atlas
from lotsim.arrays import Affine, Image, Mask
from lotsim.grids.filters import smooth
from lotsim.grids.sampling import sample, transformed

PRIOR_SIGMA_MM = 2.0


class Priors(NamedTuple):
    white: Image
    cortex: Image
    ventricles: Image
    ventricle_territory: Image
    horns: Image
    infratentorial: Image


@cache
def _channels() -> Image:
    atlas = load_atlas()
    maps = Priors(
        white=smooth(atlas.white, STEP_MM, PRIOR_SIGMA_MM),
        cortex=smooth(atlas.cortex, STEP_MM, PRIOR_SIGMA_MM),
        ventricles=atlas.ventricles.astype(np.float32),
        ventricle_territory=atlas.ventricle_territory.astype(np.float32),
        horns=atlas.horns.astype(np.float32),
        infratentorial=atlas.infratentorial.astype(np.float32),
    )
    return np.stack(maps, axis=-1)


def priors_at(mni_mm: Image, brain: Mask) -> Priors:
    """Zero outside the brain."""
    to_voxels = np.linalg.inv(load_atlas().affine)
    return Priors(*sample(_channels(), mni_mm, through=to_voxels, where=brain))


def white_matter_voxels(voxels_to_mni: Affine) -> Image:
    """Where the atlas's white matter lies on a scan's grid, as (3, n) positions."""
    atlas = load_atlas()
    points = np.array(np.nonzero(atlas.white > 0.5), np.float32)
    return transformed(points, np.linalg.inv(voxels_to_mni) @ atlas.affine)
