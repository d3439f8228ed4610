"""A Fazekas estimate from lesion volumes."""

from bisect import bisect_right
from collections.abc import Mapping
from typing import NamedTuple

from lotsim.result import Burden, FazekasCutoffs, FazekasEstimate, Region

DEFAULT_CUTOFFS = FazekasCutoffs(
    name="default",
    # Joo et al. 2022 (PMC9477348), found for their own segmenter.
    overall_ml=(3.4, 9.6, 17.1),
    # That study has none by region. These assume that two thirds of a load is periventricular.
    periventricular_ml=(2.3, 6.4, 11.4),
    deep_ml=(1.1, 3.2, 5.7),
)


class GradedVolumes(NamedTuple):
    overall_ml: float
    periventricular_ml: float
    deep_ml: float


def graded_volumes(regions: Mapping[Region, Burden]) -> GradedVolumes:
    """The scale rates the cerebrum, and calls deep whatever is not periventricular."""
    periventricular_ml = regions["periventricular"].volume_ml
    deep_ml = regions["deep"].volume_ml + regions["juxtacortical"].volume_ml
    return GradedVolumes(periventricular_ml + deep_ml, periventricular_ml, deep_ml)


def _listed(cutoffs_ml: tuple[float, float, float]) -> str:
    return "{:g}, {:g} and {:g} mL".format(*cutoffs_ml)


def estimate_fazekas(
    regions: Mapping[Region, Burden], cutoffs: FazekasCutoffs = DEFAULT_CUTOFFS
) -> FazekasEstimate:
    volumes = graded_volumes(regions)
    return FazekasEstimate(
        overall=bisect_right(cutoffs.overall_ml, volumes.overall_ml),
        periventricular=bisect_right(cutoffs.periventricular_ml, volumes.periventricular_ml),
        deep=bisect_right(cutoffs.deep_ml, volumes.deep_ml),
        rule=(
            "Estimated from supratentorial lesion volume, not rated by a reader. Grades 1, 2 and 3 "
            f"begin at {_listed(cutoffs.overall_ml)} overall; at "
            f"{_listed(cutoffs.periventricular_ml)} periventricular; and at "
            f"{_listed(cutoffs.deep_ml)} deep, which includes juxtacortical."
        ),
        cutoffs=cutoffs,
    )
