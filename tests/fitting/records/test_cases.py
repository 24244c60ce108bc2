"""Small made-up sheets in the layouts of real ones, each with its right totals or the question that it must raise."""

import shlex
import tomllib
from pathlib import Path

import pytest

from fitting.records import read_records
from greencrab_env import InputError

CASES = sorted((Path(__file__).parent / "cases").iterdir())


@pytest.mark.parametrize("folder", CASES, ids=lambda folder: folder.name)
def test_a_case_gives_its_totals_or_its_question(folder, monkeypatch):
    expected = tomllib.loads((folder / "expected.toml").read_text("utf-8"))
    words = shlex.split(expected["args"])
    arguments = {flag.removeprefix("--"): value for flag, value in zip(words[::2], words[1::2], strict=True)}
    monkeypatch.chdir(folder)
    if "refused_naming" in expected:
        with pytest.raises(InputError) as refusal:
            read_records(**arguments)
        assert all(word in str(refusal.value) for word in expected["refused_naming"])
        return
    # Where a case allows a question instead, the reader does without.
    totals = read_records(**arguments).periods.sum(numeric_only=True)
    wanted = {name: expected[name] for name in ("traps", "trap_days", "crabs", "measured") if name in expected}
    assert totals[list(wanted)].to_dict() == pytest.approx(wanted)
