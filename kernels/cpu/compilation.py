"""How the CPU kernel is compiled, and kept on disk."""

import hashlib
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

log = logging.getLogger(__name__)

_njit: Any = numba.njit
_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))


def inlined(function: Function) -> Function:
    """Compile a part of an entry point."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, _njit(function, forceinline=True, error_model="numpy", **options))


def entry_point(function: Function) -> Function:
    """Compile at first use, to run without the GIL, and cache the result.

    numba tries NUMBA_CACHE_DIR, the install folder and the user's cache folder, in that order.
    """
    # numba notices changes to the function's own file only. The cache is filed under this name,
    # so an upgrade of any of the inlined parts cannot leave old code in use.
    function.__qualname__ += "_" + hashlib.sha256(_SOURCES).hexdigest()[:12]
    try:
        return cast(Function, _njit(function, nogil=True, error_model="numpy", cache=True))
    except RuntimeError:
        log.warning(
            "No cache folder is writable, so %s is compiled at every start. Set NUMBA_CACHE_DIR.",
            function.__name__,
        )
        return cast(Function, _njit(function, nogil=True, error_model="numpy"))
