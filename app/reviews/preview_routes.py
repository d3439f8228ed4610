"""Trying a correction. These store nothing; they are POSTs because a URL could not hold it."""

from typing import Annotated

from fastapi import APIRouter, Path, Response

from app.audit.trail import record_reading
from app.http.dependencies import CurrentService
from app.http.openapi import problems
from app.keys.authentication import Reader
from app.reviews.correction import Correction
from app.reviews.images import ChangeImages, ScanImages, reviewable_job
from app.reviews.measures import Preview, preview
from app.reviews.memory import images_of
from app.reviews.pictures import Layers, Stacks, slice_png, stacks
from lotsim.reports import Plane

router = APIRouter(prefix="/v1/jobs/{job_id}", tags=["reviews"], responses=problems(409))

_IMAGES = {"segment": ScanImages, "compare": ChangeImages}


@router.post("/preview")
def preview_correction(
    actor: Reader, service: CurrentService, job_id: str, correction: Correction
) -> Preview:
    """The figures and voxels that a revision with this correction would have."""
    job = reviewable_job(service, actor, job_id)
    record_reading(service.database, actor, "read", job.id)
    with images_of(service, job, ScanImages) as images:
        return preview(images, correction)


@router.get("/slices")
def list_slices(actor: Reader, service: CurrentService, job_id: str) -> Stacks:
    """How many slices each plane has, and where their pixels lie."""
    job = reviewable_job(service, actor, job_id, "compare")
    with images_of(service, job, _IMAGES[job.kind]) as images:
        return stacks(images)


@router.post(
    "/slices/{plane}/{index}",
    response_class=Response,
    responses={200: {"description": "The picture.", "content": {"image/png": {}}}},
)
def draw_slice(
    actor: Reader,
    service: CurrentService,
    job_id: str,
    plane: Plane,
    index: Annotated[int, Path(ge=0)],
    layers: Layers,
) -> Response:
    """One of the scan's own slices, with the patient's right on the left."""
    job = reviewable_job(service, actor, job_id, "compare")
    record_reading(service.database, actor, "download", job.id, "slices")
    with images_of(service, job, _IMAGES[job.kind]) as images:
        return Response(slice_png(images, plane, index, layers), media_type="image/png")
