"""Small made-up sheets in the layouts of real ones, each with its right totals or the question that it must raise."""

import shlex
import tomllib
from pathlib import Path

import numpy as np
import pytest

from fitting.records import OpenQuestions, answered, read_records, read_sets
from greencrab_env import InputError

CASES = sorted((Path(__file__).parent / "cases").iterdir())
ASKED = ("corrected-copy", "future-date")
"""The cases that raise a question, whose first choice is right. Where others allow one, the reader does without."""
LAYOUTS = tomllib.loads((Path(__file__).parent / "layouts.toml").read_text("utf-8"))


@pytest.mark.parametrize("folder", CASES, ids=lambda folder: folder.name)
def test_a_case_gives_its_totals_or_its_question(folder, monkeypatch):
    expected = tomllib.loads((folder / "expected.toml").read_text("utf-8"))
    words = shlex.split(expected["args"])
    arguments = {}
    for flag, value in zip(words[::2], words[1::2], strict=True):
        arguments.setdefault(flag.removeprefix("--"), []).append(value)
    arguments["mapping"] = arguments.get("mapping", [None])[0]
    monkeypatch.chdir(folder)
    if "refused_naming" in expected or folder.name in ASKED:
        with pytest.raises(InputError) as refusal:
            read_records(**arguments)
        assert all(
            word in str(refusal.value) for word in expected.get("refused_naming") or expected["or_refused_naming"]
        )
        if "refused_naming" in expected:
            return
        arguments["mapping"] = answered(None, [question.choices[0] for question in refusal.value.questions])
    totals = read_records(**arguments).periods.sum(numeric_only=True)
    for name in expected.keys() & {"traps", "trap_days", "crabs", "measured"}:
        assert np.isclose(totals[name], expected[name]).any(), name


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_layout_gives_its_totals_once_its_questions_are_answered(name, tmp_path):
    case = LAYOUTS[name]
    texts = {stem: text for stem, text in case.items() if stem not in ("mapping", "site") and isinstance(text, str)}
    for stem, text in texts.items():
        (tmp_path / f"{stem}.csv").write_text(text + "\n", "utf-8")
    paths = {
        kind: [tmp_path / f"{stem}.csv" for stem in texts if not stem.startswith(other)]
        for kind, other in (("catch", "effort"), ("effort", "catch"))
    }
    mapping, answers = case.get("mapping"), list(case.get("answers", ()))
    if "refused" in case:
        with pytest.raises(InputError) as refusal:
            read_records(**paths, mapping=mapping, site=case.get("site"))
        assert not isinstance(refusal.value, OpenQuestions)
        assert all(word in str(refusal.value) for word in case["refused"]), refusal.value
        return
    while answers:
        with pytest.raises(OpenQuestions) as stop:
            read_records(**paths, mapping=mapping, site=case.get("site"))
        given = [choice for question in stop.value.questions for choice in question.choices if choice.entry in answers]
        assert len(given) == len(stop.value.questions), stop.value
        answers = [entry for entry in answers if entry not in [choice.entry for choice in given]]
        mapping = answered(mapping, given)
    records = read_records(**paths, mapping=mapping, site=case.get("site"))
    assert records.periods[["traps", "trap_days", "crabs", "measured"]].sum().tolist() == pytest.approx(case["totals"])
    assert records.account["rows"].sum() == sum(text.count("\n") for text in texts.values())
    if "catch" in case:
        counts = read_sets(**paths, mapping=mapping, site=case.get("site")).data
        assert counts[["sets", "crabs"]].sum().tolist() == case["totals"][::2]
