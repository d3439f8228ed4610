"""Cutting a head on the template's grid into a scanner's slices."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from lotsim.arrays import Affine, Image, Mask
from lotsim.grids.filters import along_axes
from lotsim.grids.sampling import sample
from lotsim.synthetic.fields import linear_weights, texture
from lotsim.synthetic.geometry import Triple
from lotsim.synthetic.template import LIFE

FIELD_OF_VIEW_MM = (230.4, 230.4, 143.0)
CENTRE_MM = np.array([0.0, -15.0, 7.0])
# (size of the folds, their height) in millimetres: the head's shape, its lobes, its gyri.
DEFORMATIONS_MM = ((45, 2.0), (16, 1.1), (6, 0.6))
KNOT_MM = 3.0
SUBSLICE_MM = 1.7


class Scanner:
    """Axial slices through a head that is deformed by `seed` and then tilted."""

    def __init__(self, seed: int, spacing_mm: Triple, tilt_deg: Triple) -> None:
        spacing = np.array(spacing_mm, float)
        self.shape = tuple(int(n) for n in np.rint(FIELD_OF_VIEW_MM / spacing))
        self.affine: Affine = np.diag([*spacing, 1])
        self.affine[:3, 3] = CENTRE_MM - spacing * (np.array(self.shape) - 1) / 2

        # The deformation is smooth, so it is worked out at knots and interpolated between them.
        knots = [np.arange(-half, half + KNOT_MM, KNOT_MM) for half in spacing * self.shape / 2]
        offsets_mm = np.stack(np.meshgrid(*knots, indexing="ij"), axis=-1)
        turn = Rotation.from_euler("xyz", tilt_deg, degrees=True).as_matrix()
        self._sources = _template_indices(offsets_mm @ turn, np.random.default_rng([seed, 1]))
        self._at = [
            (np.arange(n) + 0.5) * step / KNOT_MM
            for n, step in zip(self.shape, spacing, strict=True)
        ]
        count = int(np.ceil(spacing[2] / SUBSLICE_MM))
        self._subslices = ((np.arange(count) + 0.5) / count - 0.5) * spacing[2] / KNOT_MM

    def scan(self, images: Sequence[Image], masks: Sequence[Mask]) -> tuple[Image, Mask]:
        """Each image's mean over every slice's thickness, and where each mask fills half."""
        packed = np.zeros(masks[0].shape, np.uint8)
        for bit, mask in enumerate(masks):
            packed += mask * np.uint8(1 << bit)
        channels = np.stack(images, axis=-1)
        sums = np.zeros((len(images), *self.shape), np.float32)
        votes = np.zeros((len(masks), *self.shape), np.uint8)
        for number, offset in enumerate(self._subslices):
            sources = self._sources_at(offset)
            # Sampling repeats the template's edge, so the neck carries on below it.
            sums += sample(channels, sources)
            nearest = tuple((sources + 0.5).astype(np.intp))
            found = packed.take(np.ravel_multi_index(nearest, packed.shape, mode="clip"))
            # The middle sample breaks ties, which would otherwise swell every mask.
            weight = 3 if number == len(self._subslices) // 2 else 2
            for bit, count in enumerate(votes):
                count += ((found >> bit) & 1) * np.uint8(weight)
        return sums / np.float32(len(self._subslices)), votes > len(self._subslices)

    def _sources_at(self, offset: float) -> Image:
        at = [self._at[0], self._at[1], self._at[2] + offset]
        weights = [linear_weights(*axis) for axis in zip(at, self._sources.shape[1:], strict=True)]
        return np.stack([along_axes(source, weights) for source in self._sources])


def _template_indices(offsets_mm: Image, rng: np.random.Generator) -> Image:
    """Where in the template each point of the upright head comes from."""
    points_mm = offsets_mm * rng.uniform(0.97, 1.03, 3) + CENTRE_MM
    indices = np.moveaxis((points_mm - LIFE[:3, 3]) / LIFE[0, 0], -1, 0).astype(np.float32)
    grid = np.diag([3.0, 3, 3, 1])
    shifts = [
        sum(height * texture((66, 78, 64), grid, size, rng) for size, height in DEFORMATIONS_MM)
        for _ in range(3)
    ]
    deformed: Image = indices + sample(np.stack(shifts, axis=-1), indices / 3)
    return deformed
