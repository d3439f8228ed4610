"""A job as the API shows it."""

from datetime import date, datetime
from functools import reduce
from operator import or_
from typing import Annotated, Any, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    GetJsonSchemaHandler,
    GetPydanticSchema,
    TypeAdapter,
)
from pydantic.json_schema import JsonSchemaValue
from sqlalchemy.orm import object_session

from app.comparisons.views import ComparisonSummary, comparisons_of
from app.delivery.views import DeliveryView, deliveries_of
from app.errors import Problem
from app.features import features
from app.http.downloads import media_type_of
from app.jobs.models import Job, Priority, Status
from app.reviews.summary import Review


def _result_schema(_source: object, handler: GetJsonSchemaHandler) -> JsonSchemaValue:
    models: list[Any] = [model for feature in features() for model in feature.results]
    return handler(TypeAdapter(reduce(or_, models)).core_schema)


StoredResult = Annotated[dict[str, Any], GetPydanticSchema(None, _result_schema)]
"""Served as it was stored, so that no later release can change or refuse an old result."""


class JobProgress(BaseModel):
    step: str | None = Field(description="The step that is running.")
    fraction: float = Field(description="The share of the steps that is done, from 0 to 1.")


class JobFile(BaseModel):
    url: str
    media_type: str
    size_bytes: int
    sha256: str


class JobReceipt(BaseModel):
    """All that a key which may submit but not read is told."""

    model_config = ConfigDict(from_attributes=True)

    id: str
    kind: str
    status: Status


class JobSummary(JobReceipt):
    progress: JobProgress
    priority: Priority
    label: str | None
    subject_id: str | None
    study_date: date | None
    method: str | None
    model: str | None
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    attempts: int
    lesion_volume_ml: float | None
    lesion_count: int | None
    fazekas_overall: int | None = Field(description="Estimated from the volume.")
    warning_count: int | None
    error: Problem | None
    superseded_by: str | None = Field(
        description="The job that replaced this one when more of its study arrived. "
        "If there is one, do not act on this job's volume."
    )
    review: Review | None = Field(
        description="The latest review, with its own volumes if it corrected the result."
    )

    @classmethod
    def of(cls, job: Job) -> Self:
        derived = cls._derived(job)
        copied = {name: getattr(job, name) for name in cls.model_fields if name not in derived}
        return cls.model_validate(copied | derived)

    @classmethod
    def _derived(cls, job: Job) -> dict[str, object]:
        return {"progress": JobProgress(step=job.step, fraction=job.fraction_done)}


class JobView(JobSummary):
    options: dict[str, Any]
    result: StoredResult | None
    files: dict[str, JobFile] = Field(description="By name.")
    comparisons: list[ComparisonSummary] = Field(
        description="Those of a scan; of a comparison, itself."
    )
    deliveries: list[DeliveryView]

    @classmethod
    def _derived(cls, job: Job) -> dict[str, object]:
        files = {
            name: JobFile(url=f"{url_of(job)}/files/{name}", media_type=media_type_of(name), **file)
            for name, file in job.files.items()
        }
        session = object_session(job)
        assert session, "the view must be made while the job's session is open"
        return super()._derived(job) | {
            "files": files,
            "comparisons": comparisons_of(session, [job.id]),
            "deliveries": deliveries_of(session, job.id),
        }


def url_of(job: Job) -> str:
    return f"/v1/jobs/{job.id}"
