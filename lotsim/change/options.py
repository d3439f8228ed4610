"""What a caller can add to a comparison."""

from datetime import date

from pydantic import Field

from lotsim.options import Choices


class ChangeOptions(Choices):
    """A date that is given replaces the one in the DICOM headers."""

    baseline_date: date | None = Field(None, description="Date of the baseline, as YYYY-MM-DD.")
    followup_date: date | None = Field(None, description="Date of the follow-up, as YYYY-MM-DD.")
