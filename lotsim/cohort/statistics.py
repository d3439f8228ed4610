"""Correlation and agreement, with intervals that allow for several scans of one subject."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import stats

from lotsim.cohort.figures import Agreement, Figure
from lotsim.measures.agreement import spearman

FEWEST_SCANS = 3
FEWEST_SUBJECTS_FOR_INTERVAL = 10
_FAZEKAS_GRADES = 4
_RESAMPLES = 2000


def correlation(
    volumes_ml: Sequence[float], grades: Sequence[int], subjects: Sequence[str]
) -> Figure:
    """Spearman's rho, with the interval of Bonett and Wright (2000, Psychometrika 65:23)."""
    if len(grades) < FEWEST_SCANS:
        return _too_few_scans(len(grades))
    rho = spearman(volumes_ml, grades)
    if rho is None:
        same = "grade" if len(set(grades)) == 1 else "volume"
        return Figure(note=f"Every scan has the same {same}, so there is nothing to correlate.")
    # A subject's further scans are nearly copies, and must not narrow the interval.
    count = len(set(subjects))
    if count < FEWEST_SUBJECTS_FOR_INTERVAL:
        return _too_few_subjects(rho, count)
    if np.isclose(abs(rho), 1):
        return Figure(value=rho, note="A perfect correlation has no interval.")
    reach = stats.norm.ppf(0.975) * np.sqrt((1 + rho**2 / 2) / (count - 3))
    low, high = np.tanh([np.arctanh(rho) - reach, np.arctanh(rho) + reach])
    return Figure(value=rho, ci95=(low, high))


def kappa(first: ArrayLike, second: ArrayLike, top_grade: int, *, power: int = 2) -> float | None:
    """Cohen's weighted kappa over every grade of the scale, whether it occurs or not."""
    table = np.zeros((top_grade + 1, top_grade + 1))
    np.add.at(table, (np.asarray(first, int), np.asarray(second, int)), 1)
    if table.sum() < FEWEST_SCANS:
        return None
    value = float(_kappas(table, power))
    return None if np.isnan(value) else value


def agreement(rated: ArrayLike, estimated: ArrayLike, subjects: Sequence[str]) -> Agreement:
    """Of Fazekas grades. The interval is a percentile bootstrap that draws subjects."""
    names, subject = np.unique(subjects, return_inverse=True)
    tables = np.zeros((len(names), _FAZEKAS_GRADES, _FAZEKAS_GRADES), int)
    np.add.at(tables, (subject, np.asarray(rated, int), np.asarray(estimated, int)), 1)
    confusion, n = tables.sum(axis=0), len(subjects)
    return Agreement(
        n=n,
        kappa=_with_interval(kappa(rated, estimated, _FAZEKAS_GRADES - 1), tables),
        linear_kappa=kappa(rated, estimated, _FAZEKAS_GRADES - 1, power=1),
        exact=confusion.trace() / n if n else None,
        confusion=confusion.tolist(),
    )


def _with_interval(value: float | None, tables: NDArray[np.int_]) -> Figure:
    if tables.sum() < FEWEST_SCANS:
        return _too_few_scans(int(tables.sum()))
    if value is None:
        return Figure(note="Every scan has one and the same grade, so kappa is undefined.")
    if len(tables) < FEWEST_SUBJECTS_FOR_INTERVAL:
        return _too_few_subjects(value, len(tables))
    # Subjects with equal tables are drawn as one kind, so the cost does not grow with the cohort.
    kinds, counts = np.unique(tables, axis=0, return_counts=True)
    drawn = np.random.default_rng(0).multinomial(len(tables), counts / len(tables), _RESAMPLES)
    low, high = np.nanpercentile(_kappas(np.tensordot(drawn, kinds, 1), 2), [2.5, 97.5])
    if np.isclose(low, high):
        return Figure(value=value, note="The grades vary too little to give an interval.")
    return Figure(value=value, ci95=(low, high))


def _kappas(tables: ArrayLike, power: int) -> NDArray[np.float64]:
    """Of one confusion table or a stack of them; NaN where chance would agree perfectly."""
    counts = np.asarray(tables, float)
    grades = np.arange(counts.shape[-1])
    weights = np.abs(grades[:, None] - grades) ** power
    observed = np.einsum("ij,...ij->...", weights, counts) * counts.sum(axis=(-2, -1))
    by_chance = np.einsum("ij,...i,...j->...", weights, counts.sum(axis=-1), counts.sum(axis=-2))
    with np.errstate(invalid="ignore"):
        return np.asarray(1 - observed / by_chance)


def _too_few_scans(count: int) -> Figure:
    return Figure(note=f"This needs {FEWEST_SCANS} rated scans, and has {count}.")


def _too_few_subjects(value: float, count: int) -> Figure:
    note = f"An interval needs {FEWEST_SUBJECTS_FOR_INTERVAL} subjects, and this has {count}."
    return Figure(value=value, note=note)
