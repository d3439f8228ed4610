"""Training the boosted trees of `lots-im-refined`."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier

from lotsim.arrays import Image, Mask
from lotsim.errors import RefusedInputError
from lotsim.methods.model_file import Arrays
from lotsim.methods.refined.features import candidates, describe
from lotsim.training.examples import Advance, Example, some_of
from lotsim.training.settings import Training
from lotsim.training.trees import from_booster

LESION_POINTS, NORMAL_POINTS = 4000, 10_000
LESION_WEIGHT = 1.5
"""Missing a voxel costs more Dice than adding one."""
SMALL_LOAD_ML = 3.0


@dataclass(frozen=True)
class Study:
    rows: Image
    labels: Mask
    weights: Image


def study(example: Example, _settings: Training) -> Study:
    anatomy, lesions, random = example.anatomy, example.lesions, example.random()
    where = candidates(anatomy, example.run)
    weights = np.zeros_like(anatomy.flair)
    for part, count in ((where & lesions, LESION_POINTS), (where & ~lesions, NORMAL_POINTS)):
        chosen = some_of(part, count, random)
        weights[chosen] = part.sum() / max(chosen.sum(), 1)
    weights[lesions] *= LESION_WEIGHT
    # As in Dice, a voxel counts for more in a scan with few lesions.
    weights /= lesions.sum() + 1000 * SMALL_LOAD_ML / np.prod(anatomy.grid.spacing_mm)
    points = weights > 0
    rows, _ = describe(anatomy, example.run, example.inputs, points)
    return Study(rows, lesions[points], weights[points])


def learn(studies: Sequence[Study], settings: Training, seed: int, advance: Advance) -> Arrays:
    rows = np.concatenate([each.rows for each in studies])
    labels = np.concatenate([each.labels for each in studies])
    weights = np.concatenate([each.weights for each in studies])
    if labels.all() or not labels.any():
        raise RefusedInputError("no_lesions", "Too few masks hold bright lesions. Add scans.")
    booster = HistGradientBoostingClassifier(
        learning_rate=0.06,
        max_iter=settings.trees,
        max_leaf_nodes=20,
        min_samples_leaf=100,
        l2_regularization=10,
        max_features=0.3,
        early_stopping=False,
        random_state=seed,
    )
    booster.fit(rows, labels, weights / weights.mean())
    advance(1)
    return from_booster(booster).arrays("trees")
