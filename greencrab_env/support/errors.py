"""The one error that means "your input needs mending", and the checks that raise it most often."""

from importlib.util import find_spec
from numbers import Integral


class InputError(ValueError):
    """Bad input. The message names the file, row or setting, and the remedy."""


def require_extra(extra: str, *modules: str) -> None:
    """Name the install command if one of an extra's modules is missing."""
    for module in modules:
        if find_spec(module) is None:
            raise InputError(f'{module} is not installed. In the checkout, run: pip install ".[{extra}]"')


def check_count(name: str, value: int, low: int, high: int) -> None:
    """Refuse an absurd size before any memory is taken for it."""
    if not isinstance(value, Integral) or not low <= value <= high:
        raise InputError(f"{name} must be a whole number from {low:,} to {high:,}, not {value}.")
