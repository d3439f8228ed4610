"""LOCATE (Sundaresan et al. 2018, section 2.4): a threshold for each part of any method's map."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.spatial import KDTree

from lotsim.anatomy.model import Anatomy
from lotsim.arrays import Image, Mask
from lotsim.grids.components import label
from lotsim.methods.interface import LesionMap
from lotsim.methods.trees import Trees

LEVELS = np.linspace(0, 1, 21, dtype=np.float32)
"""The paper's stop at 0.9, which cannot drop a false lesion that scores higher."""
SIGMA_VOXELS = 0.5
LEAST_PEAK = 0.5
"""Of the method's own threshold. Lower maxima are noise, and a map has very many."""


@dataclass(frozen=True)
class Regions:
    """The voxels that score above zero, each given to the nearest local maximum of the map."""

    voxels: Mask
    region: NDArray[np.intp]
    level: NDArray[np.intp]
    """For each voxel, the index of the highest of `LEVELS` that it lies above."""
    count: int

    def totals(self, values: NDArray[Any] | None = None) -> NDArray[np.float64]:
        """(regions, levels): the sum of the voxels' values, or their number, above each level."""
        cells = self.region * len(LEVELS) + self.level
        sums = np.bincount(cells, values, self.count * len(LEVELS)).reshape(-1, len(LEVELS))
        return sums[:, ::-1].cumsum(axis=1, dtype=np.float64)[:, ::-1]


def tessellate(found: LesionMap, spacing_mm: tuple[float, float, float]) -> Regions | None:
    score = found.score
    smoothed = ndimage.gaussian_filter(score, SIGMA_VOXELS)
    peaks = (smoothed == ndimage.maximum_filter(smoothed, 3)) & (
        smoothed >= LEAST_PEAK * found.threshold
    )
    # A plateau is one maximum.
    plateaus, count = label(peaks)
    if not count:
        return None
    member = plateaus[peaks] - 1
    centres = np.column_stack([np.bincount(member, along) for along in np.nonzero(peaks)])
    centres_mm = centres / np.bincount(member)[:, None] * spacing_mm
    voxels = score > 0
    _, region = KDTree(centres_mm).query(np.argwhere(voxels) * spacing_mm)
    level = np.searchsorted(LEVELS, score[voxels].clip(max=1)) - 1
    return Regions(voxels, region, level, count)


def describe(regions: Regions, anatomy: Anatomy) -> Image:
    """A row for each region: the paper's features, then ours."""
    features = [*by_level(regions, anatomy), surroundings(regions, anatomy)]
    return np.hstack(features).astype(np.float32)


def by_level(regions: Regions, anatomy: Anatomy) -> list[NDArray[np.float64]]:
    """For each region and level: mean FLAIR, distance from the ventricles, and volume."""
    counts = regions.totals()
    divisor = np.maximum(counts, 1)
    brightness = regions.totals(anatomy.flair[regions.voxels]) / divisor
    centre = tuple(
        (regions.totals(along) / divisor).round().astype(int)
        for along in np.nonzero(regions.voxels)
    )
    distance_mm = np.where(counts > 0, anatomy.ventricle_distance_mm[centre], -1)
    volume_mm3 = counts * np.prod(anatomy.grid.spacing_mm)
    return [brightness, distance_mm, volume_mm3]


def surroundings(regions: Regions, anatomy: Anatomy) -> NDArray[np.float64]:
    """Where each region's highest voxels lie. By this, cortex and septum differ from lesions."""
    weights = (regions.level + 1.0) ** 4
    images = (
        anatomy.white_prior,
        anatomy.sulcus_distance_mm,
        np.abs(anatomy.mni_mm[0]),
        anatomy.flair - anatomy.grey_level,
    )
    sums = [regions.totals(weights * image[regions.voxels])[:, 0] for image in images]
    return np.column_stack(sums) / np.maximum(regions.totals(weights)[:, :1], 1)


def locally_thresholded(found: LesionMap, anatomy: Anatomy, forest: Trees) -> LesionMap:
    """The same map, stretched in each region so that its own threshold lies at one half."""
    score = np.zeros_like(found.score)
    if regions := tessellate(found, anatomy.grid.spacing_mm):
        thresholds = forest.total(describe(regions, anatomy)) / len(forest.roots)
        # A voxel must lie above its threshold, not on it.
        cut = thresholds.clip(0, 1)[regions.region] + np.float32(1e-4)
        above = found.score[regions.voxels] - cut
        score[regions.voxels] = 0.5 + above / np.where(above < 0, cut, (1 - cut).clip(1e-4)) / 2
    return replace(found, score=score.clip(0, 1), threshold=0.5)
