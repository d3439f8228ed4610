"""Telling the caller which step is running, and timing each."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

Progress = Callable[[str, float], None]
"""Called as each step begins, with its name and the share of the steps already done."""


class Steps:
    def __init__(self, names: Sequence[str], progress: Progress | None = None) -> None:
        self._names = names
        self._progress = progress
        self.seconds: dict[str, float] = {}

    @contextmanager
    def __call__(self, name: str) -> Iterator[None]:
        if self._progress:
            self._progress(name, self._names.index(name) / len(self._names))
        start = time.perf_counter()
        yield
        self.seconds[name] = round(time.perf_counter() - start, 3)
