"""Model files: safetensors, which holds only numbers and text, so that reading one runs no code.

The one metadata entry, `lotsim`, is JSON with the card and a checksum of the card and the arrays.
Anyone can make a checksum fit, so whoever takes an array also states its type and shape.
"""

import hashlib
import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

from lotsim.errors import RefusedInputError
from lotsim.methods.model_card import FORMAT_VERSION, ModelCard
from lotsim.options import Options

MAX_MODEL_BYTES = 2**29

Arrays = Mapping[str, NDArray[Any]]
T = TypeVar("T", np.float32, np.int32)

_KEY = "lotsim"
_STORED_TYPES = ("F32", "I32")
_LARGEST = 1e12
"""Beyond any trained value, and small enough to be squared in single precision."""


@dataclass(frozen=True)
class Model:
    card: ModelCard
    arrays: Arrays

    def array(self, name: str, kind: type[T], *shape: int | None) -> NDArray[T]:
        """None in `shape` stands for any length but zero."""
        found = self.arrays.get(name)
        if found is None or found.dtype != kind or found.ndim != len(shape):
            raise damaged(f"its array {name} is missing or of the wrong kind")
        if not found.size or any(
            wanted not in (None, length) for wanted, length in zip(shape, found.shape, strict=True)
        ):
            raise damaged(f"its array {name} has the wrong shape")
        return found


def damaged(fault: str) -> RefusedInputError:
    return RefusedInputError(
        "invalid_model", f"model: the file cannot be used: {fault}. Give one from `lotsim train`."
    )


def write_model(path: Path, model: Model) -> None:
    arrays = {
        name: np.array(array, np.float32 if array.dtype.kind == "f" else np.int32, order="C")
        for name, array in model.arrays.items()
    }
    card = model.card.model_dump(mode="json")
    entry = json.dumps({"card": card, "sha256": _checksum(card, arrays)})
    content = save(arrays, metadata={_KEY: entry})
    if len(content) > MAX_MODEL_BYTES:
        message = f"The model would be over {MAX_MODEL_BYTES:,} bytes. Use fewer points or trees."
        raise RefusedInputError("model_too_large", message)
    # An earlier model of this name survives a full disk.
    partial = path.with_name(f".{path.name}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def read_model(path: Path | None) -> Model:
    if path is None or not path.is_file():
        raise RefusedInputError("model_not_found", f"model: there is no file {path}.")
    if path.stat().st_size > MAX_MODEL_BYTES:
        raise damaged(f"it is larger than {MAX_MODEL_BYTES:,} bytes")
    entry, arrays = _contents(path)
    try:
        stored = json.loads(entry)
        card, checksum = stored["card"], stored["sha256"]
        if card["format_version"] > FORMAT_VERSION:
            raise RefusedInputError(
                "incompatible_model", "model: a later release of lotsim made it. Upgrade lotsim."
            )
        if checksum != _checksum(card, arrays):
            raise damaged("its checksum does not match, so it is damaged")
        model = Model(ModelCard.model_validate(card), arrays)
    except (ValueError, TypeError, KeyError, RecursionError):
        raise damaged("its description is missing, damaged, or from a later release") from None
    if not all((np.abs(array) < _LARGEST).all() for array in arrays.values()):
        raise damaged("it holds numbers that are out of range")
    return model


def check_model(path: Path, options: Options, companions: Collection[str]) -> None:
    """Refuse, before any work is done, a model that is damaged or cannot serve the request."""
    read_model(path).card.check_request(options, companions)


def _contents(path: Path) -> tuple[str, Arrays]:
    try:
        with safe_open(path, framework="numpy") as file:
            names = file.keys()
            if any(file.get_slice(name).get_dtype() not in _STORED_TYPES for name in names):
                raise damaged("it is not a lotsim model")
            arrays = {name: file.get_tensor(name) for name in names}
            return (file.metadata() or {}).get(_KEY, ""), arrays
    except (SafetensorError, ValueError):
        raise damaged("it is cut short, or is not a lotsim model") from None


def _checksum(card: object, arrays: Arrays) -> str:
    layout = {name: [array.dtype.name, array.shape] for name, array in arrays.items()}
    digest = hashlib.sha256(json.dumps([card, layout], sort_keys=True).encode())
    for name in sorted(arrays):
        digest.update(arrays[name].tobytes())
    return digest.hexdigest()
