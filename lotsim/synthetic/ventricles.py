"""Widening the lateral ventricles, as atrophy does."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from lotsim.arrays import Affine, Image, Mask
from lotsim.grids.filters import Box
from lotsim.grids.sampling import sample
from lotsim.scan import spacing_mm
from lotsim.synthetic.fields import blur, box_around, ramp

# Tissue is squeezed over this distance, so that the cortex stays where it was.
REACH_MM = 22
SEPTUM_HALF_WIDTH_MM = 2.5


@dataclass(frozen=True)
class Widening:
    """Moves any image or mask of one head, so that its labels can follow its voxels."""

    ventricles: Mask
    """The ventricles afterwards."""
    _box: Box
    _sources: Image

    def image(self, values: Image) -> Image:
        moved = values.astype(np.float32)
        moved[self._box] = sample(moved[self._box][..., None], self._sources)[0]
        return moved

    def mask(self, values: Mask) -> Mask:
        return (self.image(values.astype(np.float32)) >= 0.5) & ~self.ventricles


def widening(ventricles: Mask, affine: Affine, by_mm: float) -> Widening:
    if not ventricles.any():
        raise ValueError("The ventricle mask is empty.")
    box, affine = box_around(ventricles, affine, by_mm + REACH_MM)
    old = ventricles[box]
    away_mm, nearest = ndimage.distance_transform_edt(~old, spacing_mm(affine), return_indices=True)
    here = np.indices(old.shape, dtype=np.float32)
    push_mm = np.minimum(away_mm, by_mm) * ramp(away_mm, by_mm + REACH_MM, by_mm)
    steps = ((nearest - here) * (push_mm / np.maximum(away_mm, 1e-6))).astype(np.float32)

    # The septum has a ventricle close by on its left and on its right, and stays.
    across = int(np.argmax(abs(affine[0, :3]) / spacing_mm(affine)))
    width = 2 * round(SEPTUM_HALF_WIDTH_MM / spacing_mm(affine)[across]) + 1
    bridged = ndimage.minimum_filter1d(ndimage.maximum_filter1d(old, width, across), width, across)
    widened = ventricles.copy()
    widened[box] = old | ((away_mm <= by_mm) & ~bridged)
    return Widening(widened, box, here + np.stack([blur(s, affine, 1) for s in steps]) * ~bridged)


def enlarge_ventricles(
    voxels: Image, affine: Affine, ventricles: Mask, by_mm: float, *, seed: int = 0
) -> tuple[Image, Widening]:
    """Push the ventricles' walls outwards by `by_mm`.

    Returns the new image, and an object whose `.ventricles` is the new mask and whose
    `.mask(lesions)` moves any other mask in the same way.
    """
    moved = widening(ventricles, affine, by_mm)
    image = moved.image(voxels)
    fluid = voxels[ventricles]
    # The brightest voxels of a ventricle mask are wall and choroid plexus.
    low, high = np.percentile(fluid, [15, 45], method="nearest")
    fluid = fluid[(fluid >= low) & (fluid <= high)]
    filled = moved.ventricles & ~ndimage.binary_erosion(ventricles)
    image[filled] = np.random.default_rng(seed).choice(fluid, int(filled.sum()))
    return image, moved
