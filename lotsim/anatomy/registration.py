"""Affine registration of a brain to the atlas, by Gauss-Newton on maps of tissue against fluid.

Those maps are blind to lesions. Only the scan's own voxels are compared, so a partial brain is
not stretched over the whole atlas. It takes a twentieth of the time of a general optimiser.
"""

from collections.abc import Iterable
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from lotsim.anatomy.atlas import STEP_MM, load_atlas
from lotsim.arrays import Affine, Image, Mask
from lotsim.grids.filters import resize, resized_affine, shape_at, smooth
from lotsim.grids.sampling import positions, sample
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
            found = sample(self.template, self.points_mm, through=to_voxels @ to_mni)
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


def _grid_axes(affine: Affine) -> Affine:
    """The rotation from the scan's millimetres to its grid's axes."""
    left, _, right = np.linalg.svd(affine[:3, :3] / spacing_mm(affine))
    return np.asarray((left @ right).T)


class _Search:
    def __init__(self, tissue: Image, affine: Affine) -> None:
        self.tissue = tissue
        self.centring = np.eye(4)
        self.centring[:3, 3] = -_centre_mm(tissue, affine)
        self.affine = self.centring @ affine
        self.coarse = _Level(tissue, self.affine, step_mm=8, sigma_mm=5)

    def best(self, uprights: Iterable[Affine], pitches_deg: Iterable[float], rounds: int) -> Fit:
        atlas = load_atlas()
        start = np.eye(4)
        start[:3, 3] = _centre_mm(atlas.tissue, atlas.affine)
        fits = []
        for upright, pitch_deg in product(uprights, pitches_deg):
            pitch = Rotation.from_euler("x", pitch_deg, degrees=True).as_matrix()
            start[:3, :3] = ATLAS_TO_ADULT_SCALE * pitch @ upright
            fits.append(self.coarse.refine(start, rounds))
        return max(fits, key=lambda fit: fit.correlation)

    def finished(self, coarse: Fit) -> Fit:
        fit = _Level(self.tissue, self.affine, step_mm=4, sigma_mm=2.5).refine(coarse.to_mni, 12)
        return Fit(fit.to_mni @ self.centring, fit.correlation)


def register(tissue: Image, affine: Affine) -> Fit:
    """`tissue` is 1 in brain tissue and 0 in fluid and outside the brain."""
    # The slices may follow the head or the scanner, so both are tried as the upright.
    axes = _grid_axes(affine)
    uprights = [np.eye(3)] if np.trace(axes) > 2.93 else [np.eye(3), axes]
    search = _Search(tissue, affine)
    return search.finished(search.best(uprights, START_PITCHES_DEG, rounds=15))


def register_turned(tissue: Image, affine: Affine, turns: Iterable[Affine], fit: Fit) -> Fit:
    """The best fit with the head turned in its grid by one of `turns`, or `fit` if none is near."""
    search = _Search(tissue, affine)
    rival = search.best([turn @ _grid_axes(affine) for turn in turns], (-15, 15), rounds=10)
    standing = search.coarse.refine(fit.to_mni @ np.linalg.inv(search.centring), rounds=1)
    return search.finished(rival) if rival.correlation > standing.correlation - 0.005 else fit


def refit_within(tissue: Image, affine: Affine, seen: Mask, to_mni: Affine) -> Affine:
    """A fit carried on over the `seen` voxels alone. The grid is one of about 4 mm."""
    level = _Level(tissue, affine, step_mm=4, sigma_mm=2.5)
    level.values, level.points_mm = level.values[seen.ravel()], level.points_mm[:, seen.ravel()]
    return level.refine(to_mni, 15).to_mni
