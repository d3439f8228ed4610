"""Why the figures that a job computed no longer stand."""

from typing import Literal

from app.http.problems import ProblemError
from app.jobs.models import Job

Doubt = Literal["superseded", "rejected", "corrected"]

_ADVICE: dict[Doubt, str] = {
    "superseded": "was superseded when more of its study arrived. Use the newer job.",
    "rejected": "was rejected by a reviewer. To use it, accept it first.",
    "corrected": "was corrected by a reviewer, and its report and DICOM objects are uncorrected.",
}


def doubt_of(scan: Job) -> Doubt | None:
    if scan.superseded_by:
        return "superseded"
    if scan.review and scan.review["decision"] == "rejected":
        return "rejected"
    return "corrected" if scan.review and scan.review["corrected"] else None


def is_unusable(scan: Job) -> bool:
    """A corrected scan can still be compared, since change is measured on the images."""
    return doubt_of(scan) in ("superseded", "rejected")


def refusal_of(scan: Job) -> ProblemError:
    doubt = doubt_of(scan)
    assert doubt
    return ProblemError(409, f"job_{doubt}", f"Job {scan.id} {_ADVICE[doubt]}")
