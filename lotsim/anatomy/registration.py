"""Affine registration of a brain to the atlas, by Gauss-Newton on maps of tissue against fluid.

Those maps are blind to lesions. Only the scan's own voxels are compared, so a partial brain is
not stretched over the whole atlas. It takes a twentieth of the time of a general optimiser.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from lotsim.anatomy.atlas import STEP_MM, load_atlas
from lotsim.arrays import Affine, Image
from lotsim.grids.filters import resize, resized_affine, shape_at, smooth
from lotsim.grids.sampling import positions, sample, transformed
from lotsim.scan import spacing_mm

START_PITCHES_DEG = (-30, -10, 10, 30)
ATLAS_TO_ADULT_SCALE = 1.1
"""The template is this much larger, along each axis, than an average adult brain."""
STIFFNESS = 0.02
"""Cost of unequal stretching. It matters only where missing slices leave the fit undetermined."""


class Fit(NamedTuple):
    to_mni: Affine
    """From the scan's millimetres to the atlas's."""
    correlation: float


@cache
def template(sigma_mm: float) -> Image:
    """The smoothed tissue map and its gradient per millimetre, as four channels."""
    tissue = smooth(load_atlas().tissue, STEP_MM, sigma_mm)
    return np.stack([tissue, *np.gradient(tissue, *STEP_MM)], axis=-1)


class _Level:
    """The scan at one resolution, with positions measured from the centre of the brain."""

    def __init__(self, tissue: Image, affine: Affine, step_mm: float, sigma_mm: float) -> None:
        shape = shape_at(tissue.shape, affine, step_mm)
        coarse_affine = resized_affine(affine, tissue.shape, shape)
        values = smooth(resize(tissue, shape), spacing_mm(coarse_affine), sigma_mm)
        self.values = values.ravel()
        self.points_mm = positions(shape, coarse_affine).reshape(3, -1)
        self.template = template(float(np.hypot(sigma_mm, step_mm / 4)))

    def refine(self, to_mni: Affine, rounds: int) -> Fit:
        to_voxels = np.linalg.inv(load_atlas().affine)
        lever = np.vstack([self.points_mm, np.ones_like(self.values)])
        for _ in range(rounds):
            found = sample(self.template, transformed(self.points_mm, to_voxels @ to_mni))
            model, gradient = found[0], found[1:]
            gain = float(model @ self.values) / max(float(model @ model), 1e-6)
            jacobian = (gain * gradient[:, None] * lever).reshape(12, -1)
            normal = (jacobian @ jacobian.T).astype(np.float64) / len(model)
            pull = (jacobian @ (self.values - gain * model)).astype(np.float64) / len(model)
            left, stretch, right = np.linalg.svd(to_mni[:3, :3])
            excess = np.zeros((3, 4))
            excess[:, :3] = to_mni[:3, :3] - stretch.mean() * left @ right
            weight = np.tile([STIFFNESS, STIFFNESS, STIFFNESS, 1e-8], 3)
            step = np.linalg.solve(normal + np.diag(weight), pull - weight * excess.ravel())
            to_mni = to_mni + np.vstack([step.reshape(3, 4), np.zeros(4)])
        flat = model.std() == 0 or self.values.std() == 0
        return Fit(to_mni, 0.0 if flat else float(np.corrcoef(model, self.values)[0, 1]))


def _centre_mm(tissue: Image, affine: Affine) -> Affine:
    profiles = [tissue.sum(axis=others, dtype=np.float64) for others in ((1, 2), (0, 2), (0, 1))]
    centre = [np.average(np.arange(len(each)), weights=each + 1e-9) for each in profiles]
    return np.asarray(affine[:3] @ [*centre, 1])


def register(tissue: Image, affine: Affine) -> Fit:
    """`tissue` is 1 in brain tissue and 0 in fluid and outside the brain."""
    atlas = load_atlas()
    centring = np.eye(4)
    centring[:3, 3] = -_centre_mm(tissue, affine)
    starts = []
    # The slices may follow the head or the scanner, so both are tried as the upright.
    left, _, right = np.linalg.svd(affine[:3, :3] / spacing_mm(affine))
    uprights = [np.eye(3)] if np.trace(left @ right) > 2.93 else [np.eye(3), (left @ right).T]
    for upright in uprights:
        for pitch_deg in START_PITCHES_DEG:
            start = np.eye(4)
            pitch = Rotation.from_euler("x", pitch_deg, degrees=True).as_matrix()
            start[:3, :3] = ATLAS_TO_ADULT_SCALE * pitch @ upright
            start[:3, 3] = _centre_mm(atlas.tissue, atlas.affine)
            starts.append(start)
    coarse = _Level(tissue, centring @ affine, step_mm=8, sigma_mm=5)
    best = max((coarse.refine(start, 15) for start in starts), key=lambda fit: fit.correlation)
    fit = _Level(tissue, centring @ affine, step_mm=4, sigma_mm=2.5).refine(best.to_mni, 12)
    return Fit(fit.to_mni @ centring, fit.correlation)
