"""Learning from a method's maps where to cut them: at one level, and locally with LOCATE."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from sklearn.ensemble import RandomForestRegressor

from lotsim.arrays import Image, Mask
from lotsim.methods import locate
from lotsim.methods.interface import LesionMap
from lotsim.methods.trees import Trees
from lotsim.training.examples import Advance, Example
from lotsim.training.trees import from_regressors

CANDIDATES = np.arange(1, 100) / 100
LEAST_LEAF = 5
MOST_REGIONS_PER_TREE = 4000
_TREES_AT_ONCE = 20


@dataclass(frozen=True)
class Study:
    dice: NDArray[np.float64]
    """At each of `CANDIDATES`."""
    rows: list[Image]
    best_levels: list[Image]
    weights: list[Image]
    """LOCATE's regions; each list is empty if the map has none."""


def dice_by_threshold(score: Image, lesions: Mask) -> NDArray[np.float64]:
    found, hit = (
        len(values) - np.searchsorted(np.sort(values), CANDIDATES.astype(np.float32))
        for values in (score[score > 0], score[lesions])
    )
    total = found + np.count_nonzero(lesions)
    return np.where(total > 0, 2 * hit / np.maximum(total, 1), 1)


def best_levels(regions: locate.Regions, lesions: Mask) -> Image:
    """For each region, the highest level that gives the best Dice."""
    hit = regions.totals(lesions[regions.voxels])
    dice = 2 * hit / np.maximum(regions.totals() + hit[:, :1], 1)
    levels: Image = locate.LEVELS[::-1][dice[:, ::-1].argmax(axis=1)]
    return levels


def study(example: Example, found: LesionMap) -> Study:
    dice = dice_by_threshold(found.score, example.lesions)
    regions = locate.tessellate(found, example.anatomy.grid.spacing_mm)
    if not regions:
        return Study(dice, [], [], [])
    rows = locate.describe(regions, example.anatomy)
    at_stake = np.bincount(regions.region, found.score[regions.voxels] ** 2, regions.count)
    weights = (at_stake / at_stake.sum()).astype(np.float32)
    return Study(dice, [rows], [best_levels(regions, example.lesions)], [weights])


def best_threshold(studies: Sequence[Study]) -> float:
    """The middle one of those with the best mean Dice."""
    dice = np.mean([each.dice for each in studies], axis=0)
    best = CANDIDATES[dice == dice.max()]
    return float(best[len(best) // 2])


def learn_forest(studies: Sequence[Study], trees: int, seed: int, advance: Advance) -> Trees | None:
    if not any(each.rows for each in studies):
        return None
    rows = np.concatenate([part for each in studies for part in each.rows])
    levels = np.concatenate([part for each in studies for part in each.best_levels])
    weights = np.concatenate([part for each in studies for part in each.weights])
    forest = RandomForestRegressor(
        min_samples_leaf=LEAST_LEAF,
        max_features=1 / 3,
        max_samples=min(len(rows), MOST_REGIONS_PER_TREE),
        random_state=seed,
        warm_start=True,
    )
    for count in [*range(_TREES_AT_ONCE, trees, _TREES_AT_ONCE), trees]:
        forest.set_params(n_estimators=count).fit(rows, levels, weights)
        advance(count / trees)
    return from_regressors(forest.estimators_)
