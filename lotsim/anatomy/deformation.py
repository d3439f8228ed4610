"""Bending the atlas onto a brain, above all onto the wide ventricles of old age.

The demons algorithm (Thirion 1998) with composed updates, on the same lesion-blind tissue maps as
the affine registration that it starts from.
"""

import numpy as np

from lotsim.anatomy.atlas import load_atlas
from lotsim.anatomy.registration import template
from lotsim.arrays import Affine, Image
from lotsim.grids.filters import resize, resized_affine, shape_at, smooth
from lotsim.grids.sampling import positions, sample, transformed
from lotsim.scan import spacing_mm

LEVELS = ((6.0, 30), (3.5, 20))
"""Voxel size in mm, and rounds."""


def _level(tissue: Image, affine: Affine, to_mni: Affine, shift_mm: Image, rounds: int) -> Image:
    spacing = spacing_mm(affine)
    step_mm = float(np.mean(spacing))
    model = template(round(step_mm / 2, 0))[..., :1].copy()
    wanted = smooth(tissue, spacing, step_mm / 2.5)
    wanted_slope = np.array(np.gradient(wanted, *spacing))
    to_atlas = np.linalg.inv(load_atlas().affine) @ to_mni @ affine
    here = positions(tissue.shape, np.eye(4))
    per_mm = (1 / np.array(spacing, np.float32)).reshape(3, 1, 1, 1)
    for _ in range(rounds):
        found = sample(model, here + shift_mm * per_mm, through=to_atlas)[0]
        slope = (np.stack(np.gradient(found, *spacing)) + wanted_slope) / 2
        error = wanted - found
        # The constant keeps noise in flat tissue from pushing.
        push_mm = slope * (error / ((slope**2).sum(0) + (error / (2 * step_mm)) ** 2 + 2e-4))
        push_mm = np.stack([smooth(axis, spacing, step_mm) for axis in push_mm])
        shift_mm = push_mm + sample(np.moveaxis(shift_mm, 0, -1), here + push_mm * per_mm)
        shift_mm = np.stack([smooth(axis, spacing, 0.6 * step_mm) for axis in shift_mm])
    return shift_mm


def deform(tissue: Image, affine: Affine, to_mni: Affine) -> Image:
    """The MNI position in mm of every voxel, as (3, x, y, z)."""
    shift_mm = np.zeros((3, 2, 2, 2), np.float32)
    for step_mm, rounds in LEVELS:
        shape = shape_at(tissue.shape, affine, step_mm)
        shift_mm = np.stack([resize(axis, shape) for axis in shift_mm])
        coarse_affine = resized_affine(affine, tissue.shape, shape)
        shift_mm = _level(resize(tissue, shape), coarse_affine, to_mni, shift_mm, rounds)
    turn = np.eye(4)
    turn[:3, :3] = (to_mni @ affine)[:3, :3] / spacing_mm(affine)
    mni_mm = positions(tissue.shape, to_mni @ affine)
    for axis, shift in enumerate(transformed(shift_mm, turn)):
        mni_mm[axis] += resize(shift, tissue.shape)
    return mni_mm
