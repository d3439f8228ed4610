"""The figures by which a scan and its anatomy are judged. Each is a ratio or a share."""

from functools import cache

import numpy as np

from lotsim.anatomy.atlas import STEP_MM, load_atlas
from lotsim.anatomy.model import Anatomy
from lotsim.anatomy.priors import white_matter_voxels
from lotsim.arrays import Image
from lotsim.grids.distance import within
from lotsim.grids.sampling import sample

_SLACK_MM = 6
"""How far a real brain's outline strays from the atlas's."""
_USUAL_STRETCH = np.array([0.97, 0.96, 1.07])
"""What a brain needs along each axis, against the other two, to fill the atlas, which is tall."""


def quality_figures(anatomy: Anatomy) -> dict[str, float]:
    cortex = _cortex_level(anatomy)
    width, length, height = _proportions(anatomy)
    figures = {
        "atlas_correlation": anatomy.atlas_correlation,
        "coverage": anatomy.coverage,
        "mask_missing": max(anatomy.coverage - _white_matter_in_mask(anatomy), 0),
        "mask_excess": _mask_outside_atlas(anatomy),
        "cortex_to_white": cortex,
        "t1_likeness": _t1_likeness(anatomy, cortex),
        "fluid_to_white": _ventricle_level(anatomy),
        "noise_to_white": anatomy.white_sd,
        "width_to_usual": width,
        "length_to_usual": length,
        "height_to_usual": height,
    }
    return {name: round(value, 4) for name, value in figures.items()}


def _white_matter_in_mask(anatomy: Anatomy) -> float:
    voxels = np.rint(white_matter_voxels(anatomy.to_mni @ anatomy.grid.affine)).astype(int)
    on_grid = ((voxels.T >= 0) & (anatomy.brain.shape > voxels.T)).all(axis=1)
    return float(anatomy.brain[tuple(voxels[:, on_grid])].sum() / voxels.shape[1])


@cache
def _beyond_brain() -> Image:
    return (~within(load_atlas().brain, STEP_MM, _SLACK_MM)).astype(np.float32)[..., None]


def _mask_outside_atlas(anatomy: Anatomy) -> float:
    voxels = np.array(np.nonzero(anatomy.brain[::3, ::3]), np.float32).T * (3, 3, 1)
    to_atlas = np.linalg.inv(load_atlas().affine) @ anatomy.to_mni @ anatomy.grid.affine
    return float(sample(_beyond_brain(), voxels.T, through=to_atlas).mean())


def _cortex_level(anatomy: Anatomy) -> float:
    cortex = anatomy.flair[anatomy.cortex_prior > 0.6][::3]
    tissue = cortex[cortex > 0.5]
    return float(np.median(tissue)) if len(tissue) else 0


def _t1_likeness(anatomy: Anatomy, cortex_level: float) -> float:
    """The mean of three signs, each from 0 in a FLAIR to 1 in a T1.

    In old age, fluid in thin cortex and diffuse disease bring the cortex's median below white
    matter's. Its brighter voxels stay above it, and the tissue by the ventricles is bright.
    """
    cortex = anatomy.flair[(anatomy.cortex_prior > 0.6) & anatomy.tissue][::3]
    wall = (anatomy.ventricle_distance_mm < 6) & (anatomy.white_prior > 0.5) & anatomy.tissue
    if not cortex.size:
        return 1
    signs = [
        np.interp(cortex_level, (0.85, 0.98), (1, 0)),
        np.interp(np.percentile(cortex, 75), (0.94, 1.06), (1, 0)),
    ]
    if wall.any():
        signs.append(np.interp(np.percentile(anatomy.flair[wall], 90), (1.05, 1.2), (1, 0)))
    return float(np.mean(signs))


def _proportions(anatomy: Anatomy) -> list[float]:
    """The brain's size along each axis against the other two, where 1 is usual."""
    stretch = np.linalg.norm(anatomy.to_mni[:3, :3], axis=1)
    others = np.sqrt(stretch.prod() / stretch)
    return [float(each) for each in _USUAL_STRETCH * others / stretch]


def _ventricle_level(anatomy: Anatomy) -> float:
    """The darkest tenth, since narrow ventricles fill little of the atlas's."""
    atlas = load_atlas()
    ventricles, to_voxels = atlas.ventricles.astype(np.float32), np.linalg.inv(atlas.affine)
    inside = sample(ventricles[..., None], anatomy.mni_mm[:, ::2, ::2], through=to_voxels)[0] > 0.5
    return float(np.percentile(anatomy.flair[::2, ::2][inside], 10)) if inside.any() else 0
