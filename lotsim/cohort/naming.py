"""The name under which a site's cut-offs appear in results."""

import hashlib
import json

from lotsim.cohort.scales import Cutoffs
from lotsim.result import FazekasCutoffs


def site_cutoffs(
    overall_ml: Cutoffs, periventricular_ml: Cutoffs, deep_ml: Cutoffs
) -> FazekasCutoffs:
    """Named after their values, so that one name never stands for two rules."""
    digest = hashlib.sha256(json.dumps([overall_ml, periventricular_ml, deep_ml]).encode())
    return FazekasCutoffs(
        name=f"site-{digest.hexdigest()[:8]}",
        overall_ml=overall_ml,
        periventricular_ml=periventricular_ml,
        deep_ml=deep_ml,
    )
