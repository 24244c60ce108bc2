"""A program written against the last release still works. Names, arguments, flags and columns may only be added."""

import json
from importlib import import_module

import interface
import numpy as np
import pytest

import policies

RELEASED = json.loads(interface.RECORD.read_text())
QUICK = ("records", "forecast", "advise", "reference-points simulate", "reference-points depletion")


def find(title):
    module = max((name for name in interface.MODULES if title.startswith(f"{name}.")), key=len)
    name, *members = title.removeprefix(f"{module}.").split(".")
    assert name in import_module(module).__all__
    thing = getattr(import_module(module), name)
    return getattr(thing, members[0]) if members else thing


def test_every_promised_name_takes_the_calls_that_it_took():
    for title, before in RELEASED["signatures"].items():
        thing = find(title)
        if before is None:
            continue
        now = interface.parameters(thing)
        by_position = [p for p in before if p[1] == "POSITIONAL_OR_KEYWORD"]
        assert [p[:2] for p in now[: len(by_position)]] == [p[:2] for p in by_position], title
        defaults = {name: default for name, _, default in now}
        for name, _, default in before:
            assert name in defaults, title
            assert default in (defaults.pop(name), "required"), (title, name)
        assert "required" not in defaults.values(), title


def test_every_promised_class_and_result_has_the_attributes_that_it_had():
    now = interface.results()
    lost = {title: set(before) - set(now[title]) for title, before in RELEASED["results"].items()}
    assert {title: names for title, names in lost.items() if names} == {}


def test_a_seed_gives_the_episodes_that_it_gave():
    """Another processor may round a crab differently. Another seed would change the figures severalfold."""
    for title, figures in interface.episodes().items():
        assert figures == pytest.approx(RELEASED["episodes"][title], rel=0.01), title


def test_every_command_takes_the_flags_that_it_took():
    commands = interface.flags()
    for command, before in RELEASED["flags"].items():
        now = commands[command]
        for flag, was in before.items():
            assert (now[flag]["default"], now[flag]["repeats"]) == (was["default"], was["repeats"]), (command, flag)
            assert set(was["choices"]) <= set(now[flag]["choices"]), (command, flag)
        assert all(before[flag]["required"] for flag in now if now[flag]["required"]), command


@pytest.mark.parametrize(
    "command", [pytest.param(name, marks=() if name in QUICK else pytest.mark.slow) for name in RELEASED["outputs"]]
)
def test_every_command_writes_the_files_and_columns_that_it_wrote(command, tmp_path):
    """The `greencrab` fixture holds every other run of a command to its columns too, so the long ones can wait."""
    written = interface.outputs(command, tmp_path)
    for name, header in RELEASED["outputs"][command].items():
        assert written[name][: len(header)] == header, name


def test_the_default_scenario_gives_the_scores_that_it_gave():
    named = {"none": policies.no_trapping(), "historical": policies.historical()}
    named |= {name: policies.load(name) for name in ("card", "adaptive", "ppo")}
    for row in policies.evaluate(named, episodes=4000).itertuples():
        loss, loss_se, difference, difference_se = RELEASED["scores"][row.policy]
        assert abs(row.loss - loss) <= 3.5 * np.hypot(row.loss_se, loss_se), row.policy
        assert abs(row.difference - difference) <= 3.5 * np.hypot(row.difference_se, difference_se), row.policy
