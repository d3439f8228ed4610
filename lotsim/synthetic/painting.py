"""Lesions of known extent, for a synthetic head or to paint into a real scan."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from lotsim.arrays import Affine, Image, Mask
from lotsim.scan import spacing_mm, voxel_ml
from lotsim.synthetic.fields import blur, box_around, distance_mm, positions_mm, ramp, texture

# A lesion's core over white matter, less 1. With partial volume these give a median near that of
# the masks of MS3SEG (Bashiri Bawil et al.), which ran from 0.31 to 0.62 in six scans.
FOCAL_CONTRAST = (0.4, 0.9)
CONFLUENT_CONTRAST = 0.55
REACH_MM = 45


@dataclass(frozen=True)
class Disease:
    share: Image
    """How much of each voxel is lesion. The truth is where this is at least a half."""
    excess: Image
    """The brightness that the lesion adds on FLAIR, with white matter at 1."""

    @classmethod
    def none(cls, shape: Sequence[int]) -> "Disease":
        return cls(np.zeros(shape, np.float32), np.zeros(shape, np.float32))

    def add(self, where: tuple[slice, ...], share: Image, contrast: Image | float) -> None:
        self.share[where] = np.maximum(self.share[where], share)
        self.excess[where] = np.maximum(self.excess[where], share * contrast)


def paint_focal(
    voxels: Image,
    affine: Affine,
    white_matter: Mask,
    diameters_mm: Sequence[float],
    *,
    contrast: tuple[float, float] = FOCAL_CONTRAST,
    seed: int = 0,
) -> tuple[Image, Mask]:
    """Paint separate ovoid lesions, each with the volume of a sphere of its diameter.

    Returns the new image and the voxels that are at least half lesion. Leave the scan's own
    lesions out of `white_matter` to keep clear of them.
    """
    disease = Disease.none(voxels.shape)
    add_focal(disease, affine, white_matter, diameters_mm, np.random.default_rng(seed), contrast)
    return _paint(voxels, white_matter, disease)


def paint_confluent(
    voxels: Image,
    affine: Affine,
    white_matter: Mask,
    ventricles: Mask,
    volume_ml: float,
    *,
    contrast: float = CONFLUENT_CONTRAST,
    seed: int = 0,
) -> tuple[Image, Mask]:
    """Paint disease that spreads out from the ventricles; returns what `paint_focal` does."""
    disease = Disease.none(voxels.shape)
    rng = np.random.default_rng(seed)
    add_confluent(disease, affine, white_matter, ventricles, volume_ml, rng, contrast)
    return _paint(voxels, white_matter, disease)


def add_focal(
    disease: Disease,
    affine: Affine,
    white_matter: Mask,
    diameters_mm: Sequence[float],
    rng: np.random.Generator,
    contrast: tuple[float, float] = FOCAL_CONTRAST,
) -> None:
    sites = np.flatnonzero(white_matter)
    placed: list[tuple[NDArray[np.float64], float]] = []
    for diameter_mm in sorted(diameters_mm, reverse=True):
        for site in rng.choice(sites, 3000) if sites.size else ():
            centre = np.array(np.unravel_index(site, white_matter.shape))
            at_mm = affine[:3, :3] @ centre
            crowded = any(
                np.linalg.norm(at_mm - other_mm) < 0.65 * (diameter_mm + other_diameter_mm) + 3
                for other_mm, other_diameter_mm in placed
            )
            if not crowded and _fits(white_matter, affine, centre, diameter_mm / 2):
                break
        else:
            raise ValueError(f"The white matter has no room for a lesion of {diameter_mm:g} mm.")
        placed.append((at_mm, diameter_mm))
        box, share = ovoid(white_matter.shape, affine, centre.tolist(), diameter_mm, rng)
        disease.add(box, share, rng.uniform(*contrast))


def ovoid(
    shape: Sequence[int],
    affine: Affine,
    centre: Sequence[int],
    diameter_mm: float,
    rng: np.random.Generator,
) -> tuple[tuple[slice, ...], Image]:
    """A lumpy ovoid with a soft edge: its box on the grid, and its share of each voxel there."""
    spacing = np.array(spacing_mm(affine))
    reach = np.ceil((0.8 * diameter_mm + 2) / spacing).astype(int)
    box = tuple(
        slice(max(at - half, 0), min(at + half + 1, size))
        for at, half, size in zip(centre, reach, shape, strict=True)
    )
    offsets = np.moveaxis(np.mgrid[box], 0, -1) - centre
    stretch = rng.uniform(1, 1.3)
    turn = Rotation.from_quat(rng.standard_normal(4)).as_matrix()
    to_sphere = spacing[:, None] * turn / [stretch, stretch**-0.5, stretch**-0.5]
    radius_mm = diameter_mm / 2
    edge_mm = radius_mm * (1 + 0.08 * texture(offsets.shape[:3], affine, radius_mm / 1.5, rng))
    # Thick voxels are sampled about every millimetre, which gives their partial volume.
    within = list(product(*((np.arange(n) + 0.5) / n - 0.5 for n in np.ceil(spacing / 1.2))))
    share = sum(
        ramp(np.linalg.norm((offsets + part) @ to_sphere, axis=-1) - edge_mm, 1, -1)
        for part in within
    )
    return box, np.asarray(share / len(within), np.float32)


def add_confluent(
    disease: Disease,
    affine: Affine,
    white_matter: Mask,
    ventricles: Mask,
    volume_ml: float,
    rng: np.random.Generator,
    contrast: float = CONFLUENT_CONTRAST,
) -> None:
    count = round(volume_ml / voxel_ml(affine))
    if not ventricles.any():
        raise ValueError("The ventricle mask is empty.")
    box, affine = box_around(ventricles, affine, REACH_MM)
    white, ventricles = white_matter[box], ventricles[box]
    if not 0 <= count < white.sum():
        raise ValueError(f"The white matter has no room for {volume_ml:g} mL of disease.")
    x, y, z = (
        at - np.broadcast_to(at, white.shape)[ventricles].mean()
        for at in positions_mm(white.shape, affine)
    )
    # Disease reaches a voxel later the further it is from the ventricles. It starts at the horns,
    # and spares the U-fibres, the corpus callosum and the base of the brain the longest.
    away_mm = distance_mm(ventricles, affine, REACH_MM)
    lateness_mm = away_mm * np.exp(0.25 * texture(white.shape, affine, 12, rng))
    lateness_mm += 1.3 * texture(white.shape, affine, 4, rng)
    lateness_mm += 25 * ramp(blur(white | ventricles, affine, 2.5), 0.9, 0.4) ** 2
    lateness_mm += 25 * ramp(abs(x), 15, 4) + 30 * ramp(z, -12, -35) + 3 * ramp(abs(y), 35, 15)
    reached_mm = float(np.quantile(lateness_mm[white], count / white.sum()))
    # The more widespread the disease, the vaguer its edge.
    soft_mm = 1 + volume_ml ** (1 / 3) / 2
    share = ramp(lateness_mm, reached_mm + soft_mm, reached_mm - soft_mm) * white
    mottle = 1.1 - 0.25 * ramp(away_mm, 0, 25) + 0.13 * texture(white.shape, affine, 6, rng)
    disease.add(box, share, contrast * mottle)


def _fits(white_matter: Mask, affine: Affine, centre: NDArray[np.intp], radius_mm: float) -> bool:
    steps = np.vstack([np.eye(3), -np.eye(3)]) * radius_mm / spacing_mm(affine)
    probes = np.rint(centre + steps).astype(int)
    on_grid = ((probes >= 0) & (probes < white_matter.shape)).all()
    return bool(on_grid and white_matter[tuple(probes.T)].all())


def _paint(voxels: Image, white_matter: Mask, disease: Disease) -> tuple[Image, Mask]:
    # Adding keeps the scan's own noise and texture inside the lesion.
    level = np.float32(np.median(voxels[white_matter]))
    return (voxels + level * disease.excess).astype(np.float32), disease.share >= 0.5
