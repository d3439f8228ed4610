"""Fazekas cut-offs from a site's own ratings.

A cut-off is put where as many scans fall below it as the readers graded below it. On simulated
cohorts this agrees better with unseen ratings than a search for the highest kappa, which overfits.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from lotsim.cohort.figures import Refit, ScaleRefit
from lotsim.cohort.naming import site_cutoffs
from lotsim.cohort.scales import ESTIMATED, SCALES, Cutoffs, RatedScan, Scale
from lotsim.cohort.statistics import agreement
from lotsim.errors import LotsimError
from lotsim.measures.fazekas import DEFAULT_CUTOFFS
from lotsim.result import FazekasCutoffs

FEWEST_SUBJECTS = 30
FEWEST_EACH_SIDE = 5
"""Subjects graded below a cut-off, and at or above it."""
FOLDS = 10
_STEPS = (1, 2, 3)
_RESOLUTION_ML = 0.001

Volumes = NDArray[np.float64]
Integers = NDArray[np.int_]


class TooFewRatingsError(LotsimError):
    """The ratings cannot give cut-offs that deserve trust."""


def refit(scans: Sequence[RatedScan], current: FazekasCutoffs) -> Refit:
    """A scale with too few ratings keeps its `current` cut-offs; if all do, this raises."""
    usable = [scan for scan in scans if not scan.estimate_withheld]
    scales = {
        scale: _refit_scale([scan for scan in usable if scale in scan.grades], scale, current)
        for scale in ESTIMATED
    }
    if not any(fit.cross_validated for fit in scales.values()):
        reasons = "\n".join(f"{fit.title}: {fit.notes[0]}" for fit in scales.values())
        raise TooFewRatingsError(
            "too_few_ratings", f"The cut-offs cannot be refitted yet. Rate more scans.\n{reasons}"
        )
    cutoffs = site_cutoffs(**{ESTIMATED[scale]: fit.cutoffs_ml for scale, fit in scales.items()})
    return Refit(cutoffs=cutoffs, current=current, scales=scales)


def fit_cutoffs(
    volumes_ml: Volumes, grades: Integers, defaults: Cutoffs, steps: Sequence[int] = _STEPS
) -> Cutoffs:
    """Fit where each grade in `steps` begins. Another grade's cut-off keeps its default
    proportion to the nearest fitted one."""
    distinct, counts = np.unique(volumes_ml, return_counts=True)
    if len(distinct) < 2:
        return defaults
    gaps_ml, scans_below = (distinct[:-1] + distinct[1:]) / 2, counts.cumsum()[:-1]
    fitted = {
        step: gaps_ml[np.abs(scans_below - np.count_nonzero(grades < step)).argmin()]
        for step in steps
    }
    cutoffs = []
    for step in _STEPS:
        nearest = min((abs(other - step), other) for other in steps)[1]
        cutoffs.append(float(fitted[nearest]) * defaults[step - 1] / defaults[nearest - 1])
    first, second, third = (max(round(cutoff, 3), _RESOLUTION_ML) for cutoff in cutoffs)
    return first, second, third


def folds_of(subjects: Sequence[str]) -> Integers:
    """Subjects are dealt out in the order of their ids, each with all of their scans."""
    return np.unique(subjects, return_inverse=True)[1] % FOLDS


def _refit_scale(scans: Sequence[RatedScan], scale: Scale, current: FazekasCutoffs) -> ScaleRefit:
    volumes_ml = np.array([scan.volumes_ml[scale] for scan in scans])
    grades = np.array([scan.grades[scale] for scan in scans], int)
    subjects = [scan.subject for scan in scans]
    steps = [step for step in _STEPS if _has_both_sides(grades < step, subjects)]
    cutoffs_ml, cross_validated, with_defaults = getattr(current, ESTIMATED[scale]), None, None
    if obstacle := _obstacle(volumes_ml, subjects, steps):
        notes = [obstacle]
    else:
        defaults = getattr(DEFAULT_CUTOFFS, ESTIMATED[scale])
        cutoffs_ml = fit_cutoffs(volumes_ml, grades, defaults, steps)
        unseen, folds = np.empty_like(grades), folds_of(subjects)
        for held_out in (folds == fold for fold in range(FOLDS)):
            trained = fit_cutoffs(volumes_ml[~held_out], grades[~held_out], defaults, steps)
            unseen[held_out] = np.digitize(volumes_ml[held_out], trained)
        cross_validated = agreement(grades, unseen, subjects)
        with_defaults = agreement(grades, np.digitize(volumes_ml, defaults), subjects)
        notes = _cautions(cutoffs_ml, steps)
        if (cross_validated.kappa.value or 0) <= (with_defaults.kappa.value or 0):
            notes.append("On unseen subjects the refit agrees no better than the defaults.")
    return ScaleRefit(
        title=SCALES[scale].title,
        n=len(scans),
        subjects=len(set(subjects)),
        cutoffs_ml=cutoffs_ml,
        cross_validated=cross_validated,
        with_defaults=with_defaults,
        notes=notes,
    )


def _has_both_sides(below: NDArray[np.bool_], subjects: Sequence[str]) -> bool:
    return all(
        len(np.unique(np.compress(side, subjects))) >= FEWEST_EACH_SIDE for side in (below, ~below)
    )


def _obstacle(volumes_ml: Volumes, subjects: Sequence[str], steps: Sequence[int]) -> str | None:
    if (count := len(set(subjects))) < FEWEST_SUBJECTS:
        return f"A refit needs ratings of {FEWEST_SUBJECTS} subjects, and has {count}."
    if not steps:
        return (
            f"A refit needs {FEWEST_EACH_SIDE} subjects on each side of a cut-off, and nearly "
            "all have the same grade."
        )
    return None if np.ptp(volumes_ml) else "A refit needs volumes that differ."


def _cautions(cutoffs_ml: Cutoffs, steps: Sequence[int]) -> list[str]:
    unfitted = [
        f"Fewer than {FEWEST_EACH_SIDE} subjects lie on one side of the cut-off for grade {step}, "
        "so it keeps its default proportion to the nearest fitted one."
        for step in _STEPS
        if step not in steps
    ]
    return unfitted + [
        f"Grade {step} will never be estimated: it begins where grade {step + 1} does."
        for step in _STEPS[:-1]
        if cutoffs_ml[step - 1] == cutoffs_ml[step]
    ]
