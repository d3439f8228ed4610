"""The semi-supervised large-margin classifier (Qin et al. 2018, Algorithm 1).

As in the paper, normal samples are positive and outliers, here lesions, are negative.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg
from scipy.spatial.distance import cdist

from lotsim.arrays import Mask

Vector = NDArray[np.float64]

GRAPH_NEIGHBOURS = 3
MOST_ROUNDS = 10
GRADIENT_STEPS = 10
"""Solved exactly, equation 6 would give back the labels that it was given."""


class Weights(NamedTuple):
    """The paper's lambda and three gammas, whose values it does not give."""

    labelled: float = 1.0
    manifold: float = 5.0
    normal_margin: float = 1.0
    lesion_margin: float = 1.0


WEIGHTS = Weights()


def graph_laplacian(squares: Vector) -> sparse.csr_array:
    """Equations 2 and 3, from squared distances. The bandwidth is the mean edge's length."""
    count = len(squares)
    others = squares + np.diag(np.full(count, np.inf))
    columns = np.argpartition(others, GRAPH_NEIGHBOURS, axis=1)[:, :GRAPH_NEIGHBOURS].ravel()
    rows = np.arange(count).repeat(GRAPH_NEIGHBOURS)
    lengths = np.sqrt(squares[rows, columns])
    weights = np.exp(-lengths / max(lengths.mean(), 1e-12))
    edges = sparse.csr_array((weights, (rows, columns)), shape=squares.shape)
    edges = edges.maximum(edges.T)
    return sparse.csr_array(sparse.diags_array(edges.sum(axis=1)) - edges)


def best_labels(values: Vector, known: NDArray[np.int8], weights: Weights) -> Mask:
    """Equation 8: which samples are normal, given the classifier's values.

    `known` is 1 or -1 for a labelled sample, else 0. For each number of normal samples the best
    choice is the unlabelled ones with the highest values, so only that number is searched.
    """
    free = np.flatnonzero(known == 0)
    free = free[np.argsort(-values[free], kind="stable")]
    taken = np.arange(len(free) + 1)
    running = np.append(0, values[free].cumsum())
    sides = (
        (1, taken, running, weights.normal_margin),
        (-1, taken[::-1], running[-1] - running, weights.lesion_margin),
    )
    gain = np.zeros(len(taken))
    for sign, count, total, margin in sides:
        labelled = values[known == sign]
        size = count + len(labelled)
        possible = (size > 0) & (size < len(values))
        soft = sign * np.sqrt((len(values) - size) / size.clip(1))
        gain += 2 * soft * (total + weights.labelled * labelled.sum())
        gain += 2 * sign * margin * (total + labelled.sum()) / size.clip(1)
        gain -= soft**2 * (count + weights.labelled * len(labelled))
        gain[~possible] = -np.inf
    normal: Mask = known > 0
    normal[free[: gain.argmax()]] = True
    return normal


def find_outliers(samples: Vector, known: NDArray[np.int8], weights: Weights = WEIGHTS) -> Mask:
    count = len(samples)
    squares = cdist(samples, samples, "sqeuclidean")
    kernel = np.exp(-squares / max(2 * squares.mean(), 1e-12))
    trust = np.where(known == 0, 1, weights.labelled)
    middle = sparse.diags_array(trust) + weights.manifold * graph_laplacian(squares)
    system = LinearOperator((count, count), lambda x: kernel @ (middle @ (kernel @ x)), dtype=float)
    alpha = np.full(count, count**-0.5)
    normal = best_labels(kernel @ alpha, known, weights)
    for _ in range(MOST_ROUNDS):
        positive, negative = normal.sum(), (~normal).sum()
        soft = np.where(normal, np.sqrt(negative / positive), -np.sqrt(positive / negative))
        push = np.where(normal, weights.normal_margin / positive, -weights.lesion_margin / negative)
        alpha, _ = cg(system, kernel @ (trust * soft + push), alpha, maxiter=GRADIENT_STEPS)
        previous, normal = normal, best_labels(kernel @ alpha, known, weights)
        if np.array_equal(previous, normal):
            break
    return ~normal
