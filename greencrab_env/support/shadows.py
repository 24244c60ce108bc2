"""Two of our packages have names that users give their own files."""

from importlib.machinery import PathFinder
from pathlib import Path


def shadowing() -> str | None:
    """A sentence on the user's file that `import policies` or `import fitting` would load in place of ours, if any."""
    for name in ("policies", "fitting"):
        found = PathFinder.find_spec(name)
        ours = Path(__file__).resolve().parents[2] / name / "__init__.py"
        if found and found.origin and Path(found.origin).resolve() != ours:
            return f"{found.origin} hides greencrab's package `{name}`. To use that package, rename yours."
    return None
