"""Building a population's lesion prior from its masks."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lotsim.arrays import Image
from lotsim.grids.filters import smooth
from lotsim.methods.lesion_prior import SHAPE, STEP_MM, prior_voxels
from lotsim.methods.model_file import Arrays
from lotsim.training.examples import Example

SIGMA_MM = 4.0
AGE_GROUP_YEARS = 3
"""Sundaresan et al. 2018, section 2.2."""
AGE_SIGMA_YEARS = 6.0


@dataclass(frozen=True)
class Occurrence:
    """One scan's share of lesion around each place in the atlas."""

    share: Image
    person: str
    age_years: float | None


def occurrence(example: Example) -> Occurrence:
    brain = example.anatomy.brain
    voxels = prior_voxels(example.anatomy.mni_mm[:, brain]).round().astype(int)
    cells = np.ravel_multi_index(tuple(voxels), SHAPE, mode="clip")
    lesion, seen = (
        smooth(np.bincount(cells, weights, np.prod(SHAPE)).reshape(SHAPE), [STEP_MM] * 3, SIGMA_MM)  # type: ignore[arg-type]
        for weights in (example.lesions[brain], None)
    )
    share = np.asarray(lesion / np.maximum(seen, 1), np.float32)
    return Occurrence(share, example.person, example.age_years)


def population_prior(scans: Sequence[Occurrence], age_years: float | None = None) -> Image:
    """The mean over people, however many scans each has; with an age, over those near it."""
    if not scans:
        return np.zeros(SHAPE, np.float32)
    visits = Counter(scan.person for scan in scans)
    weights = np.array([1 / visits[scan.person] for scan in scans])
    if age_years is not None:
        gaps = ((np.array([scan.age_years for scan in scans]) - age_years) / AGE_SIGMA_YEARS) ** 2
        weights *= np.exp((gaps.min() - gaps) / 2)
    return np.average([scan.share for scan in scans], 0, weights).astype(np.float32)


def prior_arrays(scans: Sequence[Occurrence]) -> Arrays:
    arrays = {"prior": population_prior(scans)}
    ages = [scan.age_years for scan in scans if scan.age_years is not None]
    if len(ages) == len(scans):
        groups = np.arange(min(ages), max(ages) + AGE_GROUP_YEARS, AGE_GROUP_YEARS)
        # Whole groups, so that the file holds nobody's own age.
        groups = (groups / AGE_GROUP_YEARS).round() * AGE_GROUP_YEARS
        arrays["prior.age_years"] = groups.astype(np.float32)
        arrays["prior.by_age"] = np.stack([population_prior(scans, age) for age in groups])
    return arrays
