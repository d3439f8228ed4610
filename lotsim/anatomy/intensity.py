"""Removing the bias field and putting intensities on one scale, with white matter at 1.

Only tissue that looks normal informs the field. A method that fits every voxel, such as N4,
takes confluent disease for bias and flattens it.
"""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d

from lotsim.arrays import Image, Mask
from lotsim.grids.filters import resize, smooth

FIELD_SIGMA_MM = 22.0
FIELD_STEP_MM = 6.0
HALF_WIDTH_IN_SD = 1.1774
NORMAL_BELOW = 1.25
"""Once white matter is near 1, a peak above this is disease, however high it is."""


class Peak(NamedTuple):
    level: float
    sd: float


def _darker_crest(density: NDArray[np.float64]) -> int:
    """Of two peaks the darker is normal tissue, even where disease has made it the lower one.

    A much lower one must stand clear of the other, since the dark side of a T1's has shoulders.
    """
    rising = density[: int(density.argmax()) + 1] / max(density.max(), 1e-12)
    crests = ((density >= np.roll(density, 1)) & (density >= np.roll(density, -1)))[: len(rising)]
    valley = np.minimum.accumulate(rising[::-1])[::-1]
    return int(np.argmax(crests & ((rising >= 0.6) | ((rising >= 0.3) & (valley < 0.87 * rising)))))


def peak(values: Image, below: float = inf) -> Peak:
    """The commonest intensity, and the spread of its darker side, which lesions cannot widen."""
    middle = float(np.median(values))
    counts, edges = np.histogram(values, bins=800, range=(0.4 * middle, 2 * middle))
    centres = (edges[1:] + edges[:-1]) / 2
    blur_bins = 8
    density = gaussian_filter1d(counts.astype(np.float64), blur_bins)
    top = _darker_crest(density * (centres < below))
    near = slice(max(0, top - 2 * blur_bins), top + 2 * blur_bins + 1)
    weights = np.maximum(density[near] - 0.9 * density[top], 0) + 1e-12
    level = float(np.average(centres[near], weights=weights))
    rising = np.maximum.accumulate(density[: top + 1])
    width = (level - np.interp(density[top] / 2, rising, centres[: top + 1])) / HALF_WIDTH_IN_SD
    blur = blur_bins * (edges[1] - edges[0])
    return Peak(level, float(np.sqrt(max(width**2 - blur**2, (blur / 2) ** 2))))


def _local_mean(values: Image, weights: Image | Mask, spacing: Sequence[float]) -> Image:
    """A wide weighted average, which tends to 1 far from any weight."""
    lengths_mm = np.multiply(values.shape, spacing)
    shape = [max(2, round(length / FIELD_STEP_MM)) for length in lengths_mm]
    above, below = (
        smooth(resize(part, shape), lengths_mm / shape, FIELD_SIGMA_MM) + np.float32(1e-3)
        for part in (values * weights, weights)
    )
    return resize(above / below, values.shape)


def roughly_flattened(voxels: Image, brain: Mask, spacing: Sequence[float]) -> Image:
    """With brain tissue near 1, for use before anything is known of anatomy."""
    image = voxels / np.float32(np.median(voxels[brain]))
    for low, high in ((0.5, 1.8), (0.65, 1.4), (0.75, 1.25), (0.8, 1.2)):
        image = image / _local_mean(image, brain & (image > low) & (image < high), spacing)
        image /= np.float32(np.median(image[brain]))
    return image


def flattened(image: Image, brain: Mask, white_prior: Image, spacing: Sequence[float]) -> Image:
    """A roughly flattened image refined, now that grey and white matter can be told apart."""
    core = brain & (white_prior > 0.8)
    outer = brain & (white_prior < 0.3)
    for below in (inf, *[NORMAL_BELOW] * 3):
        white = peak(image[core], below)
        image = image / np.float32(white.level)
        grey = float(np.median(image[outer & (image > 0.85)]))
        ratio = np.asarray(image / (grey + (1 - grey) * white_prior), np.float32)
        spread = max(white.sd / white.level, 0.04)
        normal = brain & (np.abs(ratio - 1) < spread * (3.5 - 1.5 * white_prior))
        image = image / _local_mean(ratio, normal * (0.2 + white_prior), spacing)
    flat: Image = image / np.float32(peak(image[core], NORMAL_BELOW).level)
    return flat


def flattened_in(voxels: Image, normal_white: Mask, spacing: Sequence[float]) -> Image:
    """Another contrast of the same head, flattened on the white matter that the FLAIR found."""
    image = voxels / np.float32(max(float(np.median(voxels[normal_white])), 1e-12))
    for _ in range(3):
        image = image / _local_mean(image, normal_white & (np.abs(image - 1) < 0.4), spacing)
    return image
