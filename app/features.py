"""The table of feature packages, and what each may add to the service."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fastapi import APIRouter
    from pydantic import BaseModel
    from sqlalchemy.orm import Session

    from app.audit.trail import Actor
    from app.jobs.models import Job
    from app.jobs.submission import Particulars
    from app.service import Service
    from lotsim import Options

PACKAGES = (
    "app.jobs",
    "app.keys",
    "app.audit",
    "app.monitoring",
    "app.storage",
    "app.pacs",
    "app.delivery",
    "app.comparisons",
    "app.cohort",
    "app.methods",
    "app.reviews",
    "app.web",
)
"""Each has a module `feature` that imports the package's SQL models and defines `FEATURE`."""

JobHook = Callable[["Service", "Session", "Job"], None]


@dataclass(frozen=True)
class Chore:
    """Periodic work. Every API and worker process runs it, so it must claim what it works on."""

    run: Callable[["Service"], None]
    every_s: float | None = None
    """By default the setting `reconcile_interval_s`."""


@dataclass(frozen=True)
class Feature:
    routers: Sequence["APIRouter"] = ()
    chores: Sequence[Chore] = ()
    on_submit: Sequence[
        Callable[["Service", "Actor", "Options", "Particulars", set[str]], None]
    ] = ()
    """Run before an upload is stored, with the names of its companion images. May refuse it."""
    before_analysis: Sequence[Callable[["Service", "Job", Path], dict[str, Any]]] = ()
    """Run by a worker, with its scratch folder, before it reads a scan's stored input. Each
    returns further arguments for `lotsim.segment`."""
    on_job_end: Sequence[JobHook] = ()
    """Run inside the transaction in which a job of any kind succeeds, fails or is cancelled."""
    on_job_erase: Sequence[JobHook] = ()
    """Run inside the transaction that erases a job, while its row is still there."""
    results: Sequence[type["BaseModel"]] = ()
    """What the `result` of this feature's kinds of job looks like, for the OpenAPI schema."""


@cache
def features() -> tuple[Feature, ...]:
    return tuple(import_module(f"{package}.feature").FEATURE for package in PACKAGES)
