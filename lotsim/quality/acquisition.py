"""Figures of how a scan was made and stored: noise, ghosts, fold-over, clipping, interpolation."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from lotsim.anatomy.model import Anatomy
from lotsim.arrays import Image, Mask
from lotsim.grids.filters import resize
from lotsim.grids.layout import packed
from lotsim.scan import Scan, spacing_mm, voxel_ml

_SD_PER_MEDIAN = 1.4826
_BEND, _WAVE = np.array([1, -2, 1]), np.array([1, -4, 6, -4, 1])
"""The second and the fourth difference."""
_THIN_MM = 2.1
_AIR_CELL_MM = 2.0
_IN_PLANE = np.ones((3, 3, 1), bool)
_SCALP_MM = 26
"""With less room than this beside the brain, on both sides together, wrapped scalp reaches it."""
_HARMLESS_CEILING = 1.8
"""Of white matter. The edge of every lesion is darker."""


def acquisition_figures(scan: Scan, anatomy: Anatomy) -> dict[str, float]:
    grid = anatomy.grid
    voxels = grid.axial(scan.voxels)
    spacing = spacing_mm(grid.axial_affine)
    brain = grid.axial(grid.labels_to_input(anatomy.brain))
    white_level = float(np.median(anatomy.acquired[anatomy.white_prior > 0.8][::5]))
    thin = [axis for axis, mm in enumerate(grid.spacing_mm) if mm < _THIN_MM]
    fine, coarse = (_roughness(anatomy, thin or [0, 1], lag_mm, _BEND) for lag_mm in (1, 2))
    finest = _roughness(anatomy, thin or [0, 1], 1, _WAVE)
    # Between the true slices, linear interpolation leaves no bend, and cubic no wave.
    sharpness = min(
        weight * min(each) / max(*each, 1e-6)
        for weight, each in ((1, coarse), (3, fine), (2.6, finest))
    )
    voxel_size_ml = voxel_ml(scan.affine)
    in_brain = packed(voxels[grid.box], np.float32)[packed(brain[grid.box], np.bool_)]
    highest, fluid_at_zero = float(voxels.max()), _fluid_at_zero(anatomy)
    piled = _at_ceiling(in_brain, white_level, highest)
    figures = {
        "grain_to_white": max(fine),
        "sharpness_across": sharpness if len(thin) == 3 else 1,
        "ghosts_to_head": _ghosts(voxels, brain, spacing),
        "folded_cm2": max(_folded_cm2(voxels, brain, spacing, n, white_level) for n in range(3)),
        "saturated_ml": piled * voxel_size_ml,
        "fluid_at_zero": fluid_at_zero,
        "fluid_at_zero_in_8_bits": fluid_at_zero * _is_8_bit(in_brain, highest),
    }
    return {name: round(float(value), 4) for name, value in figures.items()}


def _roughness(
    anatomy: Anatomy, axes: list[int], lag_mm: float, weights: NDArray[np.int64]
) -> list[float]:
    """How much deep white matter varies over a short way along each axis, as the SD of noise."""
    flair = anatomy.flair
    voxels = np.flatnonzero(anatomy.white_prior > 0.8)
    voxels = voxels[:: max(1, len(voxels) // 20_000)]
    found = []
    for axis in axes:
        lag = max(1, round(lag_mm / anatomy.grid.spacing_mm[axis]))
        step = lag * int(np.prod(flair.shape[axis + 1 :]))
        offsets = (np.arange(len(weights)) - len(weights) // 2) * step
        differences = flair.take(voxels[:, None] + offsets, mode="clip") @ weights
        found.append(float(np.median(abs(differences)) * _SD_PER_MEDIAN / np.linalg.norm(weights)))
    return found


def _ghosts(voxels: Image, brain: Mask, spacing: tuple[float, float, float]) -> float:
    """How much more pattern the air has on one pair of sides of the head than on the other.

    Motion copies the head's edges along the phase direction only, while noise is everywhere.
    """
    levels = np.flatnonzero(brain.any(axis=(0, 1)))
    # Lower down, eyes and arteries make ghosts that do no harm.
    upper = levels[len(levels) * 2 // 5 : len(levels) * 4 // 5 : max(1, round(6 / spacing[2]))]
    if not upper.size:
        return 0
    shape = [*(max(2, round(voxels.shape[n] * spacing[n] / _AIR_CELL_MM)) for n in (0, 1))]
    cells, inside = (resize(each[:, :, upper], [*shape, len(upper)]) for each in (voxels, brain))
    brain = inside > 0.5
    if not brain.any():
        return 0
    head = ndimage.binary_opening(cells > 0.45 * np.median(cells[brain]), _IN_PLANE)
    head |= ndimage.maximum_filter(brain, (15, 15, 1))
    air = ~ndimage.maximum_filter(head, (7, 7, 1))
    patterns = []
    for axis in (0, 1):
        band = np.moveaxis(air & brain.any(axis=axis, keepdims=True), axis, 0)
        rows = np.moveaxis(cells, axis, 0)
        bends = np.abs(rows[4:] + rows[:-4] - 2 * rows[2:-2])[band[4:] & band[:-4] & band[2:-2]]
        if len(bends) < 200:
            return 0
        patterns.append(float(bends.mean()))
    return abs(patterns[0] - patterns[1]) / float(np.percentile(cells[head], 99))


def _likeness(first: Image, second: Image, where: Mask) -> float:
    a, b = ((face - ndimage.uniform_filter(face, 7))[where] for face in (first, second))
    return float(a @ b / max(np.linalg.norm(a) * np.linalg.norm(b), 1e-30))


def _folded_cm2(
    voxels: Image, brain: Mask, spacing: tuple[float, float, float], axis: int, level: float
) -> float:
    """The area of head that leaves the image on one side and goes on at the opposite one."""
    rows = np.moveaxis(voxels, axis, 0)
    both = (rows[0] > 0.3 * level) & (rows[-1] > 0.3 * level)
    if spacing[axis] > _THIN_MM or both.sum() < 50:
        return 0
    extent = np.flatnonzero(brain.any(axis=tuple({0, 1, 2} - {axis})))
    if (len(rows) - len(extent)) * spacing[axis] > _SCALP_MM:
        return 0
    # The two sides of a tightly cropped head are alike too, but no less so further in.
    inward = round(4 / spacing[axis])
    seam = _likeness(rows[0], rows[-1], both) - _likeness(rows[inward], rows[-1 - inward], both)
    return float(both.sum() * np.prod(spacing) / spacing[axis] / 100) if seam > 0.2 else 0


def _at_ceiling(in_brain: Image, white_level: float, highest: float) -> int:
    """How many voxels are piled up at the top of the brain's histogram."""
    top = float(in_brain.max())
    # A ceiling holds for the scalp too.
    if top > _HARMLESS_CEILING * white_level or highest > 1.05 * top:
        return 0
    return int(np.count_nonzero(in_brain > 0.99 * top))


def _is_8_bit(in_brain: Image, highest: float) -> bool:
    """As a picture for viewing is. Scanners store 12 bits or more."""
    return highest <= 255 and not (in_brain[::97] % 1).any()


def _fluid_at_zero(anatomy: Anatomy) -> float:
    """The share of the ventricles that a viewing window made black."""
    fluid = anatomy.flair[anatomy.ventricles & anatomy.csf]
    # A mask that leaves out the ventricles blanks them too, but with no dark voxels beside them.
    if not fluid.size or ((fluid > 0) & (fluid < 0.2)).mean() < 0.03:
        return 0
    return float((fluid == 0).mean())
