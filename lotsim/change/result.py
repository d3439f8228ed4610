"""What is known of two visits after comparison: `result.json` and the API's `result`."""

import datetime
from typing import Literal, get_args

from pydantic import AwareDatetime, Field, computed_field

from lotsim.result import DISCLAIMER, Notice, Record, Region, ScanSummary, Side, volume_in_doubt

Kind = Literal["new", "enlarging", "shrinking", "resolved"]
Rating = Literal["none-low", "low-moderate", "moderate-high"]


class LesionChange(Record):
    """One connected patch of tissue that grew or shrank."""

    id: int = Field(description="1 is the largest change. It stays when others are struck out.")
    kind: Kind
    volume_change_ml: float = Field(description="Negative if shrinking or resolved.")
    longest_diameter_mm: float = Field(description="Of the patch that changed.")
    position_mm: tuple[float, float, float] = Field(description="RAS+ position of `voxel`.")
    voxel: tuple[int, int, int] = Field(
        description="Index, on the follow-up's grid, of the patch's voxel nearest its centre."
    )
    region: Region
    side: Side | None = Field(description="Absent when left and right are unknown.")
    peak_difference: float = Field(description="The extreme of `difference.nii.gz` in the patch.")
    outlined_ml: float | None = Field(
        None, description="The part of the change that lies inside its visit's segmentation."
    )
    slice_number: int | None = Field(None, description="That of `voxel`, as in the report.")


class Balance(Record):
    """From one visit's volume to the other's. Rounded to 0.01 mL in such a way that it adds up."""

    baseline_ml: float
    new_ml: float
    enlarging_ml: float
    shrinking_ml: float = Field(description="Zero or negative, like `resolved_ml`.")
    resolved_ml: float
    edges_ml: float = Field(description="The edge shift, if it exceeds its limit.")
    measured_change_ml: float = Field(description="The sum of the five before it.")
    outlining_ml: float = Field(
        description="By how much the two outlines differ beyond the measured change."
    )
    followup_ml: float = Field(description="Baseline, plus measured change, plus outlining.")


class ChangeReview(Record):
    """A reader's verdict on the changes that a comparison of the same two scans listed."""

    author: str
    reviewed_at: AwareDatetime
    struck_out: list[LesionChange] = Field([], description="Those that are false.")


class VisitSummary(Record):
    date: datetime.date | None
    lesion_volume_ml: float = Field(description="From the visit's own result, or its correction.")
    lesion_count: int
    threshold: float | None = None
    corrected: bool = Field(False, description="Whether a reviewer corrected its segmentation.")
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
    progression: Rating = Field(
        description="The rating of Rachmadi et al. 2020. It means nothing unless `change_detected`."
    )
    balance: Balance | None = Field(None, description="Absent in results of the first release.")
    regions: dict[Region, Balance] = Field(
        {}, description="Of the change inside the visits' outlines."
    )
    outside_outlines: Balance | None = Field(
        None,
        description="Change that the images show where the segmentation has no lesion. With the "
        "regions, it adds up to the measured change.",
    )
    warnings: list[Notice]
    lesions: list[LesionChange]
    struck_out: list[LesionChange] = Field([], description="False changes, which are in no figure.")
    reviewed_by: str | None = None
    reviewed_at: AwareDatetime | None = None
    method: str
    method_version: int = 1
    baseline: VisitSummary
    followup: VisitSummary
    registration: Registration
    version: str
    seconds: dict[str, float] = Field(description="Wall time of each step.")
    disclaimer: str = DISCLAIMER

    @computed_field(description="Whether any lesion or the volume changed.")  # type: ignore[prop-decorator]
    @property
    def change_detected(self) -> bool:
        return bool(self.lesions or round(self.volume_change_ml, 2))

    @computed_field(description="Whether either visit's volume is in doubt.")  # type: ignore[prop-decorator]
    @property
    def volume_in_doubt(self) -> bool:
        return volume_in_doubt(self.warnings)

    @computed_field(description="The outcome in one sentence.")  # type: ignore[prop-decorator]
    @property
    def summary(self) -> str:
        if not self.change_detected:
            return "No change detected."
        counts = ((getattr(self, f"{kind}_lesion_count"), kind) for kind in get_args(Kind))
        lesions = ", ".join(f"{count} {kind}" for count, kind in counts if count)
        if not lesions:
            return f"Measured change {signed_ml(self.volume_change_ml)}, at the edges of lesions."
        noun = "lesion" if len(self.lesions) == 1 else "lesions"
        return f"Measured change {signed_ml(self.volume_change_ml)}: {lesions} {noun}."

    @computed_field(  # type: ignore[prop-decorator]
        description="Why the measured change is not the difference of the two volumes."
    )
    @property
    def explanation(self) -> str:
        before, after = (round(each.lesion_volume_ml, 2) for each in (self.baseline, self.followup))
        measured = round(self.volume_change_ml, 2)
        if not round(after - before - measured, 2):
            return "The measured change equals the difference of the two volumes."
        struck = ", and a change that was struck out stays in its visit's volume" * bool(
            self.struck_out
        )
        visits = {"baseline": self.baseline, "follow-up": self.followup}
        corrected = " and ".join(name for name, visit in visits.items() if visit.corrected)
        review = f", and a reviewer corrected the outline of the {corrected}" * bool(corrected)
        return (
            f"The two volumes differ by {signed_ml(after - before)} but the measured change is "
            f"{signed_ml(measured)}, because change is measured on the aligned images, while each "
            "volume is an outline on one scan that moves with noise and slice position and may "
            f"leave out faint lesion{review}{struck}."
        )


def signed(volume_ml: float) -> str:
    return f"{volume_ml:+.2f}" if round(volume_ml, 2) else "0.00"


def signed_ml(volume_ml: float) -> str:
    return f"{signed(volume_ml)} mL"
