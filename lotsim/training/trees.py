"""scikit-learn's fitted trees, as `Trees`."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lotsim.methods.trees import LEAF, Trees


def _joined(trees: Iterable[tuple[NDArray[Any], ...]]) -> Trees:
    roots, links, values, count = [], [], [], 0
    for is_leaf, feature, low, high, cut, answer in trees:
        roots.append(count)
        splits = np.column_stack([feature, low + count, high + count]).astype(np.int32)
        links.append(np.where(is_leaf[:, None], LEAF, splits))
        # Rounded up, a cut would send the next single-precision value the wrong way.
        single = cut.astype(np.float32)
        single = np.where(single > cut, np.nextafter(single, np.float32(-np.inf)), single)
        values.append(np.where(is_leaf, answer, single).astype(np.float32))
        count += len(is_leaf)
    return Trees(np.array(roots, np.int32), np.concatenate(links), np.concatenate(values))


def from_regressors(regressors: Iterable[Any]) -> Trees:
    return _joined(
        (
            t.children_left < 0,
            t.feature,
            t.children_left,
            t.children_right,
            t.threshold,
            t.value[:, 0, 0],
        )
        for t in (regressor.tree_ for regressor in regressors)
    )


def from_booster(booster: Any) -> Trees:
    """The total of these trees is the `decision_function` of a histogram booster."""
    # scikit-learn has no public way to these.
    first, *rest = (round_[0].nodes.copy() for round_ in booster._predictors)
    first["value"] += booster._baseline_prediction.item()
    return _joined(
        (n["is_leaf"] > 0, n["feature_idx"], n["left"], n["right"], n["num_threshold"], n["value"])
        for n in (first, *rest)
    )
