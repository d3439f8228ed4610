"""The process that computes. It stays warm between jobs, and may crash or be killed at no cost.

It is spawned because neither CUDA nor OpenMP survives a fork.
"""

import json
import logging
import multiprocessing
import os
import signal
import warnings
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from pathlib import Path
from threading import Thread
from typing import Any

from pydantic import BaseModel

from app.errors import DISK_FULL, UnavailableError
from app.logs import describe
from lotsim import LotsimError
from lotsim.progress import Progress

Computation = Callable[[Path, Progress], BaseModel]
"""Writes its files into the folder and returns the result. It must be possible to pickle it."""

_CHECK_EVERY_S = 0.1


class CrashError(Exception):
    """The computation died, or raised an error that is not one of ours."""

    def __init__(self, details: dict[str, object]) -> None:
        super().__init__(details)
        self.details = details


class Compute:
    def __init__(self) -> None:
        self._process: BaseProcess | None = None
        self._pipe: Connection

    def start(self) -> None:
        """See that a process is there, or on its way."""
        if self._process and self._process.is_alive():
            return
        self.close()
        context = multiprocessing.get_context("spawn")
        self._pipe, far_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(far_end,), name="lotsim-compute")
        self._process.start()
        far_end.close()

    def close(self) -> None:
        if self._process:
            self._process.kill()
            self._process.join()
            self._pipe.close()
            self._process = None

    def run(
        self, computation: Computation, folder: Path, progress: Progress, check: Callable[[], None]
    ) -> dict[str, Any]:
        """Compute, calling `check` all the while: whatever that raises ends the computation."""
        self.start()
        try:
            outcome = self._await(computation, folder, progress, check)
            if isinstance(outcome, CrashError):
                raise outcome  # What it left behind, on a GPU above all, is not to be trusted.
        except BaseException:
            self.close()
            self.start()
            raise
        if isinstance(outcome, LotsimError):
            raise outcome
        if outcome is None:
            raise UnavailableError("storage", "the disk is full")
        return outcome

    def _await(
        self, computation: Computation, folder: Path, progress: Progress, check: Callable[[], None]
    ) -> dict[str, Any] | LotsimError | CrashError | None:
        assert self._process
        try:
            self._pipe.send((computation, folder))
            while True:
                check()
                if self._pipe.poll(_CHECK_EVERY_S):
                    message: dict[str, Any] | tuple[str, float] = self._pipe.recv()
                    if not isinstance(message, tuple):
                        return message
                    progress(*message)
        except (EOFError, ConnectionError):
            self._process.join(1)
            return CrashError({"exit": self._process.exitcode})


def _serve(pipe: Connection) -> None:
    # A signal to the whole group is for the worker, which decides what becomes of the job.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    Thread(target=_end_with_parent, daemon=True).start()
    # The readers' libraries quote header values, and so patients' names, in their warnings.
    warnings.simplefilter("ignore")
    logging.disable()
    # A fault here comes again in the first job, which can report it.
    with suppress(Exception):
        from lotsim.pipeline import warm_up

        warm_up()
    with suppress(EOFError, ConnectionError):
        while True:
            pipe.send(_compute(pipe, *pipe.recv()))


def _compute(
    pipe: Connection, computation: Computation, folder: Path
) -> dict[str, Any] | LotsimError | CrashError | None:
    """None says that the disk is full."""
    try:
        result = computation(folder, lambda step, fraction: pipe.send((step, fraction)))
        return dict(json.loads(result.model_dump_json()))
    except LotsimError as error:
        return LotsimError(error.code, error.message)
    except Exception as error:
        is_disk_full = isinstance(error, OSError) and error.errno in DISK_FULL
        return None if is_disk_full else CrashError(describe(error))


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
