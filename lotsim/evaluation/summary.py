"""Scores gathered over all scans, by site and by burden."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from statistics import fmean, median
from typing import Literal

import numpy as np

from lotsim.evaluation.scores import Score
from lotsim.measures import agreement
from lotsim.result import Record
from lotsim.version import __version__

BURDEN_EDGES_ML = (5, 15, 50)
BURDENS = ("under 5 mL", "5 to 15 mL", "15 to 50 mL", "50 mL or more")
NO_SITE = "(no site)"
FEWEST_PEOPLE_FOR_INTERVAL = 5


class Group(Record):
    """Each average is over the scans for which its figure is defined."""

    scans: int
    people: int
    failed: int
    both_empty: int
    dice: float | None
    dice_ci95: tuple[float, float] | None
    lesion_recall: float | None
    lesion_precision: float | None
    lesion_f1: float | None
    median_hausdorff95_mm: float | None
    hausdorff_scans: int
    median_volume_error_percent: float | None
    volume_icc: float | None
    volume_spearman: float | None
    volume_bias_ml: float
    limits_of_agreement_ml: tuple[float, float] | None


class Summary(Record):
    """`summary.json`."""

    format_version: Literal[1] = 1
    version: str = __version__
    overall: Group
    by_site: dict[str, Group]
    by_burden: dict[str, Group]


def summarise(scores: Sequence[Score]) -> Summary:
    sites, burdens = defaultdict(list), defaultdict(list)
    for score in scores:
        sites[score.site or NO_SITE].append(score)
        burdens[BURDENS[bisect_right(BURDEN_EDGES_ML, score.reference_ml)]].append(score)
    return Summary(
        overall=_group(scores),
        by_site={site: _group(sites[site]) for site in sorted(sites) if set(sites) != {NO_SITE}},
        by_burden={burden: _group(burdens[burden]) for burden in BURDENS if burden in burdens},
    )


def _group(scores: Sequence[Score]) -> Group:
    found, reference = [s.found_ml for s in scores], [s.reference_ml for s in scores]
    limits = agreement.limits_of_agreement(found, reference)
    errors = [abs(s.volume_error_percent) for s in scores if s.volume_error_percent is not None]
    return Group(
        scans=len(scores),
        people=len({s.person for s in scores}),
        failed=sum(s.status != "scored" for s in scores),
        both_empty=sum(s.dice is None for s in scores),
        dice=_over(fmean, (s.dice for s in scores)),
        dice_ci95=_dice_interval(scores),
        lesion_recall=_over(fmean, (s.lesion_recall for s in scores)),
        lesion_precision=_over(fmean, (s.lesion_precision for s in scores)),
        lesion_f1=_over(fmean, (s.lesion_f1 for s in scores)),
        median_hausdorff95_mm=_over(median, (s.hausdorff95_mm for s in scores)),
        hausdorff_scans=sum(s.hausdorff95_mm is not None for s in scores),
        median_volume_error_percent=_over(median, errors),
        volume_icc=agreement.icc(found, reference),
        volume_spearman=agreement.spearman(found, reference),
        volume_bias_ml=fmean(s.volume_error_ml for s in scores),
        limits_of_agreement_ml=(limits.lower, limits.upper) if limits else None,
    )


def _over(average: Callable[[list[float]], float], values: Iterable[float | None]) -> float | None:
    defined = [value for value in values if value is not None]
    return average(defined) if defined else None


def _dice_interval(scores: Sequence[Score]) -> tuple[float, float] | None:
    """A percentile bootstrap that draws people, since one person's scans are not independent."""
    people = defaultdict(list)
    for score in scores:
        if score.dice is not None:
            people[score.person].append(score.dice)
    if len(people) < FEWEST_PEOPLE_FOR_INTERVAL:
        return None
    sums, counts = np.array([(sum(dice), len(dice)) for _, dice in sorted(people.items())]).T
    drawn = np.random.default_rng(0).integers(len(people), size=(2000, len(people)))
    low, high = np.percentile(sums[drawn].sum(axis=1) / counts[drawn].sum(axis=1), [2.5, 97.5])
    return float(low), float(high)
