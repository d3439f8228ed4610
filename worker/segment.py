"""The job that analyses one scan."""

from functools import partial
from pathlib import Path
from typing import Any

import lotsim
from app.jobs.bundle import unpack
from app.jobs.models import Job
from app.service import Service
from app.storage import MissingFileError
from lotsim.progress import Progress
from worker.compute import Computation


def prepare(service: Service, job: Job, folder: Path) -> Computation:
    chosen_by_site = site_arguments(service, job, folder)
    bundle = service.storage.get(job.input_key, folder / "input.zip")
    scan, companions = unpack(bundle, folder)
    bundle.unlink()
    return partial(_segment, scan, {**job.options, **companions, **chosen_by_site})


def site_arguments(service: Service, job: Job, folder: Path) -> dict[str, Any]:
    """The arguments of `lotsim.segment` that come from the service and the job's project."""
    return {"limits": service.settings.limits, "model": _model_file(service, job, folder)}


def _model_file(service: Service, job: Job, folder: Path) -> Path | None:
    if not job.model:
        return None
    try:
        return service.storage.get(f"models/{job.project}/{job.model}", folder / "model")
    except MissingFileError:
        message = f"No model named '{job.model}' is installed. Ask the administrator."
        raise lotsim.InvalidOptionError("unknown_model", message) from None


def _segment(
    scan: Path, arguments: dict[str, Any], output_dir: Path, progress: Progress
) -> lotsim.Result:
    return lotsim.segment(scan, output_dir, progress=progress, **arguments)
