"""What runs inside the compute process, and the messages that it sends to its worker."""

import ctypes
import gc
import json
import multiprocessing
import os
import signal
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from threading import Thread
from typing import Any, NamedTuple

from pydantic import BaseModel

import lotsim_kernels
from app.core.errors import DISK_FULL
from app.core.logs import configure_logs, describe
from lotsim import LotsimError
from lotsim.progress import Progress

Computation = Callable[[Path, Progress], BaseModel]
"""Writes its files into the folder and returns the result. It must be possible to pickle it."""

_NICENESS = 3
"""The analysis takes every core, and replies and heartbeats should not queue behind it."""


class CrashError(Exception):
    """The computation died, or raised an error that is not one of ours."""

    def __init__(self, details: dict[str, object]) -> None:
        super().__init__(details)
        self.details = details


class Step(NamedTuple):
    name: str
    fraction_done: float


class DiskFull:
    pass


class GpuLost:
    """Sent before an outcome. After some CUDA errors only a new process can use the GPU again."""


Outcome = dict[str, Any] | LotsimError | CrashError | DiskFull


def serve(pipe: Connection, warm_up: Callable[[], None], log_level: str) -> None:
    """Send None once warm. Then answer each computation with its `Step`s and an `Outcome`."""
    # A signal to the whole group is for the worker, which decides what becomes of the job.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    Thread(target=_end_with_parent, daemon=True).start()
    configure_logs(log_level)
    if os.name == "posix":
        os.nice(_NICENESS)
    with suppress(EOFError, ConnectionError):
        try:
            warm_up()
        except Exception as error:
            # No scan has been read yet, so the message cannot quote one.
            pipe.send(CrashError({**describe(error), "cause": str(error)}))
            return
        release_memory()
        gc.freeze()  # What is loaded by now stays, and later collections need not walk it.
        pipe.send(None)
        while True:
            outcome = _compute(pipe, *pipe.recv())
            if _is_gpu_lost():
                pipe.send(GpuLost())
            pipe.send(outcome)
            release_memory()


def release_memory() -> None:
    """ReportLab leaves cycles that hold images, and glibc keeps freed memory unless it is asked."""
    gc.collect()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def _is_gpu_lost() -> bool:
    """Asked of the device, since a job that fell back to the CPU succeeds all the same."""
    if not lotsim_kernels.cuda_status().usable:
        return False
    try:
        lotsim_kernels.irregularity([[0.0]], [[1.0]], backend="cuda")
    except lotsim_kernels.CudaUnavailableError:
        return True
    return False


def _compute(pipe: Connection, computation: Computation, folder: Path, sharing: int) -> Outcome:
    # Temporary copies of the scan then go with the job's scratch folder, even after a kill.
    tempfile.tempdir = str(folder.parent)
    try:
        with lotsim_kernels.sharing_cores(sharing):
            result = computation(folder, lambda name, fraction: pipe.send(Step(name, fraction)))
        return dict(json.loads(result.model_dump_json()))
    except LotsimError as error:
        return LotsimError(error.code, error.message)
    except Exception as error:
        is_disk_full = isinstance(error, OSError) and error.errno in DISK_FULL
        return DiskFull() if is_disk_full else CrashError(describe(error))


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
