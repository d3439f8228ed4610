"""Whose a received study is. Nobody was handed its job's id, so even a refused job must say."""

from collections.abc import Mapping
from datetime import date

from app.jobs.columns import make_searchable
from app.jobs.models import Job
from app.pacs.instances import Instance
from app.text import as_line

_KEYWORDS = ("PatientID", "IssuerOfPatientID", "PatientName", "StudyInstanceUID", "StudyDate")


def subject_of(instance: Instance) -> dict[str, str | None]:
    return {keyword: as_line(instance.value(keyword)) for keyword in _KEYWORDS}


def name_subject(job: Job, subject: Mapping[str, str | None]) -> None:
    job.subject_id = subject["PatientID"]
    job.subject_issuer = subject["IssuerOfPatientID"]
    job.study_uid = subject["StudyInstanceUID"]
    try:
        job.study_date = date.fromisoformat(subject["StudyDate"] or "")
    except ValueError:
        job.study_date = None
    make_searchable(job, (subject["PatientName"] or "").replace("^", " "))
