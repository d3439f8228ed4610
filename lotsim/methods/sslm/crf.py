"""A fully connected conditional random field with two labels (Qin et al. 2018, equations 10-13).

Mean-field inference, with each kernel normalised to sum to one. A Gaussian in intensity is a sum
of products over a few fixed levels, so the appearance kernel needs only spatial smoothing.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit, logit

from lotsim.arrays import Image, Mask
from lotsim.grids.filters import smooth

APPEARANCE_WEIGHT, APPEARANCE_MM, APPEARANCE_INTENSITY = 3.0, 3.0, 0.12
SMOOTHNESS_WEIGHT, SMOOTHNESS_MM = 1.0, 1.0
"""The paper gives no values. Intensity is a share of white matter's."""
INTENSITIES = (0.9, 1.9)
ROUNDS = 4


def refine(probability: Image, flair: Image, region: Mask, spacing: Sequence[float]) -> Image:
    """The posterior probability of lesion. `probability` must lie strictly between 0 and 1."""
    width = APPEARANCE_INTENSITY
    levels = np.arange(
        INTENSITIES[0] - width, INTENSITIES[1] + 1.5 * width, width, dtype=np.float32
    )
    offsets = (flair[region].clip(*INTENSITIES) - levels[:, None]) / np.float32(width)
    closeness = np.exp(-(offsets**2).clip(max=20))
    canvas = np.zeros_like(flair)

    def around(values: Image, sigma_mm: float) -> Image:
        canvas[region] = values
        return smooth(canvas, spacing, sigma_mm)[region]

    def alike(values: Image) -> Image:
        return np.sum([row * around(row * values, APPEARANCE_MM) for row in closeness], axis=0)  # type: ignore[no-any-return]

    belief = probability[region]
    unary, ones = logit(belief), np.ones_like(belief)
    all_alike, all_around = alike(ones), around(ones, SMOOTHNESS_MM)
    for _ in range(ROUNDS):
        vote = 2 * belief - 1
        belief = expit(
            unary
            + APPEARANCE_WEIGHT * alike(vote) / all_alike
            + SMOOTHNESS_WEIGHT * around(vote, SMOOTHNESS_MM) / all_around
        )
    canvas[region] = belief
    return canvas
