"""Process-wide settings. Only a process of our own may make them, and only before JAX starts."""

import os
import platform
import re
import sys
import warnings
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

from platformdirs import user_cache_path

CACHE_BYTES = 500_000_000
WHOLE_LOOPS = "--xla_backend_extra_options=xla_cpu_small_while_loop_byte_threshold=100000000"


def prefer_our_packages() -> None:
    """Stop looking for modules in any folder where a user's `policies.py` or `fitting.py` would hide ours."""
    ours = Path(__file__).resolve().parents[2]

    def hides(folder: Path) -> bool:
        files = (folder / f"{name}{end}" for name in ("fitting", "policies") for end in (".py", "/__init__.py"))
        return folder.resolve() != ours and any(os.path.isfile(file) for file in files)  # noqa: PTH113 (never raises)

    sys.path[:] = [entry for entry in sys.path if not hides(Path(entry))]


def _drop_damaged_programs() -> None:
    """JAX warns of a cache entry that it cannot read, and compiles again, but replaces the entry only if it is gone."""
    show, unreadable = warnings.showwarning, r"Error reading persistent compilation cache entry for '([\w.-]+)'"

    def heal(message: Warning | str, *where: Any) -> None:
        if not (found := re.match(unreadable, str(message))):
            return show(message, *where)
        with suppress(OSError, KeyError):
            for entry in Path(os.environ["JAX_COMPILATION_CACHE_DIR"]).glob(f"{found[1]}-*"):
                entry.unlink(missing_ok=True)
        return None

    warnings.filterwarnings("always", unreadable)
    warnings.showwarning = heal  # type: ignore[assignment]


def cache_compiled_programs() -> None:
    """Keep what JAX compiles on disk, where that can be written. A user's own environment variables take precedence."""
    _drop_damaged_programs()
    if "JAX_COMPILATION_CACHE_DIR" in os.environ:
        return
    with suppress(OSError, RuntimeError):
        # Machines that share a home folder may not share a processor's instructions.
        folder = user_cache_path("greencrab") / "compiled" / platform.node()
        folder.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=folder).close()
        os.environ["JAX_COMPILATION_CACHE_DIR"] = str(folder)
        os.environ.setdefault("JAX_COMPILATION_CACHE_MAX_SIZE", str(CACHE_BYTES))
        os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0.3")


def prepare_jax(small_arrays: bool = True) -> None:
    """Call before importing anything that samples. A user's own environment variables take precedence.

    On `small_arrays`, such as a fit's, XLA spends longer on dispatching each operation than on its arithmetic. So it
    is told to compile whole loops as one piece of machine code, which it can be told only for a whole process.
    """
    if small_arrays and "xla_backend_extra_options" not in (flags := os.environ.get("XLA_FLAGS", "")):
        os.environ["XLA_FLAGS"] = f"{flags} {WHOLE_LOOPS}".strip()
    os.environ.setdefault("JAX_PLATFORMS", "cpu")
    # Each chain's thread then does its own arithmetic, and hands nothing on to JAX's pool of threads.
    os.environ.setdefault("JAX_CPU_ENABLE_ASYNC_DISPATCH", "false")
