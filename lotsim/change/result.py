"""What is known of two visits after comparison: `result.json` and the API's `result`."""

import datetime
from typing import Literal

from pydantic import Field

from lotsim.result import DISCLAIMER, Notice, Record, Region, ScanSummary, Side

Kind = Literal["new", "enlarging", "shrinking", "resolved"]
Rating = Literal["none-low", "low-moderate", "moderate-high"]


class LesionChange(Record):
    """One connected patch of tissue that grew or shrank."""

    id: int = Field(description="1 is the largest change.")
    kind: Kind
    volume_change_ml: float = Field(description="Negative if shrinking or resolved.")
    longest_diameter_mm: float = Field(description="Of the patch that changed.")
    position_mm: tuple[float, float, float] = Field(description="RAS+ position of `voxel`.")
    voxel: tuple[int, int, int] = Field(
        description="Index, on the follow-up's grid, of the patch's voxel nearest its centre."
    )
    region: Region
    side: Side
    peak_difference: float = Field(description="The extreme of `difference.nii.gz` in the patch.")


class VisitSummary(Record):
    date: datetime.date | None
    lesion_volume_ml: float = Field(description="From the visit's own result.")
    lesion_count: int
    scan: ScanSummary
    input_sha256: str
    version: str = Field(description="Of the lotsim that segmented it.")


class Registration(Record):
    followup_to_baseline: list[list[float]] = Field(
        description="4 x 4 and rigid, from the follow-up's RAS+ millimetres to the baseline's."
    )
    rotation_deg: float
    correlation: float = Field(description="Of the folds and ventricles, once aligned.")
    shared_brain_percent: float = Field(description="Of the larger brain, what both visits show.")


class ChangeResult(Record):
    format_version: Literal[1] = 1
    new_lesion_count: int
    enlarging_lesion_count: int
    shrinking_lesion_count: int
    resolved_lesion_count: int
    volume_change_ml: float = Field(
        description="`grew_ml` less `shrank_ml`, plus `edge_shift_ml` if that exceeds its limit. "
        "The difference of the visits' own volumes also moves with noise, protocol and coverage."
    )
    volume_change_percent: float | None = Field(
        description="Of the baseline's lesion volume; absent if that is zero."
    )
    interval_days: int | None = Field(description="Absent unless both dates are known.")
    volume_change_ml_per_year: float | None = Field(
        description="Absent unless the follow-up is dated at least 30 days after the baseline."
    )
    grew_ml: float
    shrank_ml: float
    stayed_ml: float
    edge_shift_ml: float = Field(
        description="Net growth, by less than a voxel, at the edges of the lesions that stayed."
    )
    edge_shift_limit_ml: float = Field(description="What repositioning alone can cause.")
    progression: Rating = Field(description="The rating of Rachmadi et al. 2020.")
    warnings: list[Notice]
    lesions: list[LesionChange]
    method: str
    baseline: VisitSummary
    followup: VisitSummary
    registration: Registration
    version: str
    seconds: dict[str, float] = Field(description="Wall time of each step.")
    disclaimer: str = DISCLAIMER
