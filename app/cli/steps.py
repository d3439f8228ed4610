"""Showing which step of an analysis is running."""

from collections.abc import Iterator
from contextlib import contextmanager

from lotsim.progress import Progress


@contextmanager
def shown_steps() -> Iterator[Progress]:
    """A spinner on standard error, if that is a terminal."""
    from rich.console import Console

    with Console(stderr=True).status("starting") as status:
        yield lambda step, done: status.update(f"{step} ({done:.0%} done)")
