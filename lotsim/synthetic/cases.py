"""The standard synthetic cases: what users' scans hold and the public data sets do not."""

from collections.abc import Mapping
from typing import Any

from lotsim.synthetic.head import SyntheticHead, synthetic_head

STANDARD_CASES: Mapping[str, Mapping[str, Any]] = {
    "typical": {},
    "healthy": {"lesion_ml": 0},
    "healthy-atrophic": {"lesion_ml": 0, "atrophy": 1},
    "confluent-30": {"lesion_ml": 0, "confluent_ml": 30, "atrophy": 0.3},
    "confluent-80": {"lesion_ml": 0, "confluent_ml": 80, "atrophy": 0.5},
    "confluent-150": {"lesion_ml": 0, "confluent_ml": 150, "atrophy": 0.7},
    "atrophic": {"atrophy": 1},
    "biased": {"bias": 0.3},
    "noisy": {"noise": 0.12},
    "tilted": {"tilt_deg": (15, 8, 12)},
    "cut-vertex": {"cut_vertex_mm": 32},
    "fine-pixels": {"spacing_mm": (0.45, 0.45, 8)},
    "isotropic": {"spacing_mm": (1, 1, 1), "noise": 0.06},
    "stripped": {"stripped": True},
    "mass": {"lesion_ml": 2, "mass_ml": 60},
    "motion": {"motion_mm": 1.5},
}
"""The arguments of `synthetic_head` for each case."""


def standard_head(name: str, seed: int = 0) -> SyntheticHead:
    return synthetic_head(seed, **STANDARD_CASES[name])
