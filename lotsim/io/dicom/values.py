"""Attribute values as plain Python, with a malformed one read as absent."""

import logging
import math
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from pydicom import Dataset
from pydicom.datadict import tag_for_keyword
from pydicom.multival import MultiValue


class _Silence:
    """Warning filters and log levels are global, so the last thread out restores them."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._restore = ExitStack()

    def hold(self) -> None:
        with self._lock:
            self._holders += 1
            if self._holders == 1:
                self._restore.enter_context(warnings.catch_warnings(action="ignore"))
                logger = logging.getLogger("pydicom")
                self._restore.callback(logger.setLevel, logger.level)
                logger.setLevel(logging.CRITICAL)

    def release(self) -> None:
        with self._lock:
            self._holders -= 1
            if not self._holders:
                self._restore.close()


_SILENCE = _Silence()


@contextmanager
def quietly() -> Iterator[None]:
    """pydicom quotes odd values, names among them, in its warnings and its log."""
    _SILENCE.hold()
    try:
        yield
    finally:
        _SILENCE.release()


def values(dataset: Dataset, keyword: str) -> list[Any]:
    tag = tag_for_keyword(keyword)
    if tag is None:
        raise KeyError(keyword)
    if tag not in dataset.keys():  # noqa: SIM118 - a tenth of the time of Dataset.__contains__
        return []
    try:
        element = dataset[tag]
    except Exception:  # pydicom converts lazily, and fails in as many ways as there are VRs
        return []
    if element.is_empty:
        return []
    many = element.VR == "SQ" or isinstance(element.value, MultiValue | list)
    return list(element.value) if many else [element.value]


def text(dataset: Dataset, keyword: str) -> str:
    return "\\".join(map(str, values(dataset, keyword))).strip(" \0")


def words(dataset: Dataset, keyword: str) -> frozenset[str]:
    return frozenset(str(value).strip().upper() for value in values(dataset, keyword))


def numbers(dataset: Dataset, keyword: str) -> tuple[float, ...]:
    try:
        found = tuple(map(float, values(dataset, keyword)))
    except (TypeError, ValueError):
        return ()
    return found if all(map(math.isfinite, found)) else ()


def number(dataset: Dataset, keyword: str) -> float | None:
    return next(iter(numbers(dataset, keyword)), None)


def items(dataset: Dataset, keyword: str) -> list[Dataset]:
    return [item for item in values(dataset, keyword) if isinstance(item, Dataset)]


# The functional groups that hold what a classic image keeps at its top level.
_GROUPS = (
    "PlanePositionSequence",
    "PlaneOrientationSequence",
    "PixelMeasuresSequence",
    "PixelValueTransformationSequence",
    "MRImageFrameTypeSequence",
    "MRTimingAndRelatedParametersSequence",
    "MREchoSequence",
    "MRModifierSequence",
    "MRDiffusionSequence",
    "UnassignedSharedConvertedAttributesSequence",
    "UnassignedPerFrameConvertedAttributesSequence",
)


def _overlaid(base: Dataset, groups: Dataset) -> Dataset:
    flat = Dataset(dict(base.items()))
    for keyword in _GROUPS:
        for item in items(groups, keyword)[:1]:
            flat.update({tag: value for tag, value in item.items() if not tag.is_private})
    return flat


def frame_headers(dataset: Dataset) -> list[Dataset]:
    """One flat header for each frame, so that enhanced and classic images are read alike."""
    per_frame = items(dataset, "PerFrameFunctionalGroupsSequence")
    if not per_frame:
        return [dataset]
    shared = items(dataset, "SharedFunctionalGroupsSequence")
    common = _overlaid(dataset, shared[0] if shared else Dataset())
    del common.PerFrameFunctionalGroupsSequence
    headers = [_overlaid(common, groups) for groups in per_frame]
    for frame_number, header in enumerate(headers, 1):
        header.add_new("ReferencedFrameNumber", "IS", frame_number)
    return headers
