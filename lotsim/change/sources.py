"""From what a caller names as the two visits to two result folders."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from lotsim.change.visit import is_result_folder, read_result
from lotsim.errors import InvalidOptionError, RefusedInputError
from lotsim.limits import Limits
from lotsim.options import Options

FilePath = str | PathLike[str]
Source = FilePath | Sequence[FilePath]
_KEPT_IN = {"baseline": "baseline_result", "follow-up": "followup_result"}
_OF_ONE_VISIT = {"series", "backend", "age_years"}
"""Options that do not carry over from a result folder to the other visit."""


def _require_unused(options: dict[str, Any], model: FilePath | None) -> None:
    if names := [*options, *(["model"] if model else [])]:
        raise InvalidOptionError(
            "invalid_option",
            f"{', '.join(names)}: both visits are already segmented. Give the scans instead.",
        )


def result_folders(
    baseline: Source,
    followup: Source,
    work: Path,
    options: dict[str, Any],
    model: FilePath | None,
    limits: Limits,
) -> dict[str, Path]:
    """By role. A raw scan is segmented into `work`, with the options of the other visit."""
    Options.parse(options)
    sources = dict(zip(_KEPT_IN, (baseline, followup), strict=True))
    ready = {
        role: Path(source)
        for role, source in sources.items()
        if isinstance(source, str | PathLike) and is_result_folder(Path(source))
    }
    if len(ready) == len(sources):
        _require_unused(options, model)
    written = {
        work.resolve(),
        *((work / _KEPT_IN[role]).resolve() for role in sources.keys() - ready),
    }
    for role, folder in ready.items():
        if folder.resolve() in written:
            message = f"The output would overwrite the {role}'s result. Choose another folder."
            raise InvalidOptionError("invalid_option", message)
        earlier = read_result(folder, role).provenance.options
        options = earlier.model_dump(exclude_defaults=True, exclude=_OF_ONE_VISIT) | options
    return {
        role: ready.get(role) or _segmented(source, role, work, options, model, limits)
        for role, source in sources.items()
    }


def _segmented(
    source: Source,
    role: str,
    work: Path,
    options: dict[str, Any],
    model: FilePath | None,
    limits: Limits,
) -> Path:
    # Imported here, since comparing two result folders needs no torch.
    from lotsim.pipeline import segment

    try:
        segment(source, work / _KEPT_IN[role], model=model, limits=limits, **options)
    except RefusedInputError as error:
        raise RefusedInputError(error.code, f"{role.capitalize()}: {error.message}") from None
    return work / _KEPT_IN[role]
