"""Cutting a head on the template's grid into a scanner's slices."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

from lotsim.arrays import Affine, Image, Mask
from lotsim.synthetic.fields import linear_weights, mix_axes, texture
from lotsim.synthetic.template import LIFE

Triple = tuple[float, float, float]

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

    def images(self, volumes: Sequence[Image]) -> list[Image]:
        """Each volume's mean over every slice's thickness."""
        sums = [np.zeros(self.shape, np.float32) for _ in volumes]
        for offset in self._subslices:
            sources = self._sources_at(offset)
            for total, volume in zip(sums, volumes, strict=True):
                total += _sample(volume, sources)
        return [total / np.float32(len(self._subslices)) for total in sums]

    def masks(self, volumes: Sequence[Mask]) -> list[Mask]:
        """The voxels that each mask fills at least half of."""
        packed = sum(mask.view(np.uint8) << np.uint8(bit) for bit, mask in enumerate(volumes))
        votes = np.zeros((len(volumes), *self.shape), np.uint8)
        for offset in self._subslices:
            nearest = (self._sources_at(offset) + 0.5).astype(np.intp)
            flat = np.ravel_multi_index(tuple(nearest), volumes[0].shape, mode="clip")
            found = np.take(packed, flat)
            for bit, count in enumerate(votes):
                count += (found >> bit) & 1
        return list(2 * votes >= len(self._subslices))

    def _sources_at(self, offset: float) -> Image:
        at = [self._at[0], self._at[1], self._at[2] + offset]
        weights = [linear_weights(*axis) for axis in zip(at, self._sources.shape[1:], strict=True)]
        return np.stack([mix_axes(source, weights) for source in self._sources])


def _template_indices(offsets_mm: Image, rng: np.random.Generator) -> Image:
    """Where in the template each point of the upright head comes from."""
    points_mm = offsets_mm * rng.uniform(0.97, 1.03, 3) + CENTRE_MM
    indices = np.moveaxis((points_mm - LIFE[:3, 3]) / LIFE[0, 0], -1, 0).astype(np.float32)
    grid = np.diag([3.0, 3, 3, 1])
    shifts = [
        sum(height * texture((66, 78, 64), grid, size, rng) for size, height in DEFORMATIONS_MM)
        for _ in range(3)
    ]
    return indices + np.stack(
        [ndimage.map_coordinates(s, indices / 3, order=1, mode="nearest") for s in shifts]
    )


def _sample(volume: Image, sources: Image) -> Image:
    # Most samples fall where the volume is empty. Below its floor the neck simply carries on.
    wanted = np.ones(sources.shape[1:], bool)
    for axis, at in enumerate(sources):
        filled = np.flatnonzero(volume.any(axis=tuple({0, 1, 2} - {axis})))
        if not filled.size:
            return np.zeros(wanted.shape, np.float32)
        wanted &= (at < filled[-1] + 1) & ((at > filled[0] - 1) | (filled[0] == 0))
    values = np.zeros(wanted.shape, np.float32)
    points = [at[wanted] for at in sources]
    values[wanted] = ndimage.map_coordinates(volume, points, order=1, mode="nearest")
    return values
