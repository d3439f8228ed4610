"""From findings in the mid-space to the figures of a comparison.

Volumes are counted in the mid-space, so swapping the visits changes only their signs.
"""

from collections import Counter
from datetime import date

import numpy as np

from lotsim.change.findings import Findings, Patch
from lotsim.change.midspace import MidSpace
from lotsim.change.result import ChangeResult, LesionChange, Registration, VisitSummary
from lotsim.measures.lesions import Voxels, describe
from lotsim.result import Notice, Result
from lotsim.version import __version__

DAYS_PER_YEAR = 365.25
LEAST_DAYS_FOR_A_RATE = 30


def summary(result: Result, given: date | None) -> VisitSummary:
    dicom = result.scan.dicom
    return VisitSummary(
        date=given or (dicom.study_date if dicom else None),
        lesion_volume_ml=result.lesion_volume_ml,
        lesion_count=result.lesion_count,
        scan=result.scan,
        input_sha256=result.provenance.input_sha256,
        version=result.provenance.version,
    )


def interval_days(baseline: VisitSummary, followup: VisitSummary) -> int | None:
    return (followup.date - baseline.date).days if baseline.date and followup.date else None


def _on_followup(voxels: Voxels, space: MidSpace) -> Voxels:
    scan = space.followup.visit.scan
    to_input = np.linalg.inv(scan.affine) @ space.followup.to_visit
    nearest = np.rint(voxels @ to_input[:3, :3].T + to_input[:3, 3]).astype(np.intp)
    return np.unique(np.clip(nearest, 0, np.subtract(scan.voxels.shape, 1)), axis=0)


def _described(number: int, patch: Patch, space: MidSpace) -> LesionChange:
    visit = space.followup.visit
    voxels = _on_followup(patch.voxels, space)
    lesion = describe(number, voxels, visit.irregularity, visit.regions, visit.scan.affine)
    peak = float((patch.sign * space.difference[tuple(patch.voxels.T)]).max())
    return LesionChange(
        kind=patch.kind,
        volume_change_ml=round(patch.sign * len(patch.voxels) * space.voxel_ml, 4),
        peak_difference=round(patch.sign * peak, 3),
        **lesion.model_dump(exclude={"volume_ml", "peak_irregularity"}),
    )


def measure_change(
    space: MidSpace,
    found: Findings,
    visits: tuple[VisitSummary, VisitSummary],
    registration: Registration,
    warnings: list[Notice],
) -> ChangeResult:
    baseline, followup = visits
    patches = sorted(found.patches, key=lambda patch: -len(patch.voxels))
    counts = Counter(patch.kind for patch in patches)
    grew_ml, shrank_ml, stayed_ml = (
        int(mask.sum()) * space.voxel_ml for mask in (found.grew, found.shrank, found.stayed)
    )
    change_ml = grew_ml - shrank_ml
    if abs(found.edge_shift_ml) > found.edge_shift_limit_ml:
        change_ml += found.edge_shift_ml
    days, before_ml = interval_days(baseline, followup), baseline.lesion_volume_ml
    return ChangeResult(
        new_lesion_count=counts["new"],
        enlarging_lesion_count=counts["enlarging"],
        shrinking_lesion_count=counts["shrinking"],
        resolved_lesion_count=counts["resolved"],
        volume_change_ml=round(change_ml, 3) + 0.0,  # Adding zero turns -0.0 into 0.0.
        volume_change_percent=round(100 * change_ml / before_ml, 1) if before_ml else None,
        interval_days=days,
        volume_change_ml_per_year=round(change_ml * DAYS_PER_YEAR / days, 3) + 0.0
        if days and days >= LEAST_DAYS_FOR_A_RATE
        else None,
        grew_ml=round(grew_ml, 3),
        shrank_ml=round(shrank_ml, 3),
        stayed_ml=round(stayed_ml, 3),
        edge_shift_ml=round(found.edge_shift_ml, 3),
        edge_shift_limit_ml=round(found.edge_shift_limit_ml, 3),
        progression=found.progression,
        warnings=warnings,
        lesions=[_described(number, patch, space) for number, patch in enumerate(patches, 1)],
        method=space.followup.visit.result.method,
        baseline=baseline,
        followup=followup,
        registration=registration,
        version=__version__,
        seconds={},
    )
