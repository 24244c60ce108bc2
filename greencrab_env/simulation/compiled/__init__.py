"""The loops that Numba compiles. It takes half a second to import, so these are imported when first needed."""

from collections.abc import Callable
from typing import Any

import numba


def compiled(function: Callable[..., Any]) -> Any:
    """The function as machine code, which is kept on disk if there is a folder that may be written."""
    # Sums may be reordered, so that they run on vector units; infinities keep their meaning.
    options = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:
        return numba.njit(**options)(function)
