"""All that a record system is told of a scan. FHIR and HL7 are two spellings of it."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal, NamedTuple

from lotsim.findings import ChangeFacts, RatingFacts
from lotsim.labels import VOLUME_CODES
from lotsim.result import Result

Status = Literal["preliminary", "final", "amended", "entered-in-error"]
Unit = Literal["mL", "%", "1"]
"""In UCUM."""

REPORT_CODE, REPORT_TITLE = "WML_REPORT", "White-matter lesion report"

_GRADE_CODES = {"overall": "FAZEKAS", "periventricular": "FAZEKAS_PV", "deep": "FAZEKAS_DEEP"}


class PersonName(NamedTuple):
    """The parts of a DICOM name, in its order."""

    family: str = ""
    given: str = ""
    middle: str = ""
    prefix: str = ""
    suffix: str = ""


@dataclass(frozen=True)
class StatedPatient:
    id: str
    issuer: str | None = None
    dicom_name: str | None = None
    birth_date: date | None = None
    sex: str | None = None
    person_number: int = 1
    """Tells apart people who were given one id."""

    @property
    def name(self) -> PersonName:
        """In the first script that the scan gives."""
        scripts = (self.dicom_name or "").split("=")
        written = next((script for script in scripts if script.strip("^ ")), "")
        return PersonName(*(part.strip() for part in written.split("^", 4)))


class StatedFigure(NamedTuple):
    code: str
    meaning: str
    value: float | None
    unit: Unit
    warnings: tuple[str, ...] = ()
    """Why this figure is in doubt."""


@dataclass(frozen=True)
class Statement:
    job_id: str
    project: str
    status: Status
    issued_at: datetime
    text: str
    result: Result
    """With the reviewer's corrections."""
    change: ChangeFacts | None = None
    rating: RatingFacts | None = None
    reviewer: str | None = None
    corrected: bool = False
    patient: StatedPatient | None = None
    accession_number: str | None = None
    study_uid: str | None = None
    study_date: date | None = None

    @property
    def is_withdrawn(self) -> bool:
        return self.status == "entered-in-error"

    @property
    def figures(self) -> list[StatedFigure]:
        """The same codes in every statement about one job, some perhaps without a value. A code
        that was left out would leave its former value standing in the receiver's record."""
        figures = [
            *_of_scan(self.result, self.corrected),
            *_of_rating(self.rating),
            *_of_change(self.change),
        ]
        if self.is_withdrawn:
            return [figure._replace(value=None, warnings=()) for figure in figures]
        return figures


def _of_scan(result: Result, corrected: bool) -> list[StatedFigure]:
    doubts = tuple(notice.message for notice in result.doubts)

    def volume(code: str, meaning: str, volume_ml: float | None) -> StatedFigure:
        if volume_ml is None:
            return StatedFigure(code, meaning, None, "mL")
        return StatedFigure(code, meaning, round(volume_ml, 2), "mL", doubts)

    parts = [*result.regions.items(), *result.sides.items()]
    percent = round(result.lesion_percent_of_icv, 2)
    estimate = None if result.volume_in_doubt else result.fazekas_estimate
    # It was measured around the lesions as they were before the correction.
    penumbra_ml = None if corrected else result.penumbra_volume_ml
    figures = [
        volume("VOL_TOTAL", "White-matter lesion volume", result.lesion_volume_ml),
        StatedFigure("COUNT", "Number of white-matter lesions", result.lesion_count, "1", doubts),
        *(volume(VOLUME_CODES[at], f"Lesion volume, {at}", part.volume_ml) for at, part in parts),
        volume("VOL_PENUMBRA", "Penumbra volume", penumbra_ml),
        volume("VOL_LINING", "Ventricular lining volume", result.lining_volume_ml),
        volume("ICV", "Intracranial volume", result.intracranial_volume_ml),
        StatedFigure("PERCENT_ICV", "Lesion share of intracranial volume", percent, "%", doubts),
        *(
            StatedFigure(code, f"Fazekas estimate, {scale}", getattr(estimate, scale, None), "1")
            for scale, code in _GRADE_CODES.items()
        ),
    ]
    if result.flagged_volume_ml is not None:
        figures.append(volume("VOL_FLAGGED", "Flagged region's volume", result.flagged_volume_ml))
    return figures


def _of_rating(rating: RatingFacts | None) -> list[StatedFigure]:
    return [
        StatedFigure(code, f"Reader's Fazekas rating, {scale}", getattr(rating, scale, None), "1")
        for scale, code in (("periventricular", "RATED_PV"), ("deep", "RATED_DEEP"))
    ]


def _of_change(change: ChangeFacts | None) -> list[StatedFigure]:
    warnings = change.warnings if change else []
    doubts = tuple(notice.message for notice in warnings if notice.kind == "doubt")
    # Adding zero turns the -0.0 of a tiny loss into 0.0.
    change_ml = round(change.volume_change_ml, 2) + 0.0 if change else None
    new_count = change.new_lesion_count if change else None
    return [
        StatedFigure("VOL_CHANGE", "Lesion volume change since the prior", change_ml, "mL", doubts),
        StatedFigure("COUNT_NEW", "New lesions since the prior", new_count, "1", doubts),
    ]
