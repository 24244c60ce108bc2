"""The loops that Numba compiles. Reach them through `simulation.loops`, which imports them when first needed."""

import pickle
from collections.abc import Callable
from contextlib import suppress
from hashlib import sha256
from inspect import getsourcefile
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache, IndexDataCacheFile


class _CheckedFiles(IndexDataCacheFile):
    """Each entry carries a checksum, as damaged machine code would crash the process."""

    def _save_data(self, name: str, data: Any) -> None:
        code = self._dump(data)
        super()._save_data(name, (sha256(code).digest(), code))

    def _load_data(self, name: str) -> Any:
        checksum, code = super()._load_data(name)
        if checksum != sha256(code).digest():
            raise ValueError("damaged")
        return pickle.loads(code)


class _HealingCache(FunctionCache):
    """Numba's disk cache, which compiles again if an entry is damaged or holds another version's constants."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # Numba builds the module's constants into the code, imported ones too, but watches only the file's date.
        constants = [x for x in function.__globals__.items() if isinstance(x[1], int | float | np.generic | np.ndarray)]
        stamp = sha256(Path(getsourcefile(function) or "").read_bytes() + repr(constants).encode()).hexdigest()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:  # Reading a damaged pickle can raise anything.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):  # A full disk, or a damaged index that may not be replaced.
            super().save_overload(*arguments)


def compiled(function: Callable[..., Any]) -> Any:
    """The function as machine code, which is kept on disk if there is a folder that may be written."""
    # Sums may be reordered, so that they run on vector units; infinities keep their meaning.
    dispatcher = numba.njit(nogil=True, error_model="numpy", fastmath={"reassoc", "contract", "nsz"})(function)
    with suppress(RuntimeError, OSError):
        dispatcher._cache = _HealingCache(function)
    return dispatcher
