"""Two commands given one output folder: neither may replace a file of the other's result."""

import json
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from pathlib import Path

MAIN_FILES = {
    "plan": ("policy.json", "scores.csv", "report.html"),
    "what-if": ("schedule.csv",),
    "evaluate": ("scores.csv",),
    "explain": ("scores.csv",),
    "optimise": ("policy.json",),
    "train": ("policy.json",),
    "fit": ("report.html",),
    "region": ("report.html",),
    "stations": ("report.html",),
    "impact": ("report.html",),
}
"""Checked before the work begins. Any other file is checked when it has been made."""
_OF_ANY_READING = {"notes.txt", "left_out.csv"}
_REPORTS_ON_A_FIT = {"summary", "check"}


def _runs(out: Path) -> dict[Path, tuple[str, list[str]]]:
    """The command and the files of each result in a folder. The first release did not list its files."""
    found = {}
    for path in (out / "run.json", *out.glob("run-*.json")):
        with suppress(OSError, ValueError, LookupError, TypeError):
            record = json.loads(path.read_bytes())
            files = record["files"] if "files" in record else [file.name for file in out.iterdir()]
            found[path] = str(record["command"][1]), list(files)
    return found


def record_name(out: Path, command: str) -> str:
    """The first command to use a folder keeps its `run.json`."""
    first, _ = _runs(out).get(out / "run.json", (command, []))
    return "run.json" if first == command else f"run-{command}.json"


def own_files(out: Path, command: Sequence[str]) -> set[str]:
    """The files that this command's last run in a folder wrote, and no other's did."""
    path, words = out / record_name(out, command[1]), 3 if command[1] == "reference-points" else 2
    with suppress(OSError, ValueError, LookupError, TypeError):
        if (record := json.loads(path.read_bytes()))["command"][:words] == command[:words]:
            others = (files for other, (_, files) in _runs(out).items() if other != path)
            return set(map(str, record["files"])).difference(*others)
    return set()


def clash(out: Path, command: str, files: Iterable[str], inputs: Collection[str]) -> str | None:
    """A sentence on the first of these files that is another command's, if any. A fit may be reported on in place."""
    own_fit = (out / "posterior.nc").resolve() in {Path(file).resolve() for file in inputs}
    allowed = {command}
    if command == "fit" or command in _REPORTS_ON_A_FIT:
        allowed |= _REPORTS_ON_A_FIT | ({"fit"} if own_fit else set())
    wanted = {name for name in files if name not in _OF_ANY_READING and (out / name).exists()}
    for other, theirs in _runs(out).values():
        if other not in allowed and (taken := sorted(wanted.intersection(theirs))):
            return f"{out} holds the result of `greencrab {other}`, and `{command}` would replace its {taken[0]}."
    return None
