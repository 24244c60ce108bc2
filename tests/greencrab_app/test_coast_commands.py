import json
import shutil

import pandas as pd
import pytest

import policies
from greencrab_app import workflows
from greencrab_env import InputError
from policies.search.coast import CoastSearch


@pytest.fixture
def coast(root, tmp_path):
    return shutil.copytree(root / "tests/samples/coast-v1", tmp_path / "coast") / "coast.toml"


@pytest.fixture
def untuned(monkeypatch):
    """Searches stop where they start, so that nothing compiles."""

    def start(self, family, parameters, steps):
        return policies.families.coast.CoastPolicy(parameters.family, parameters.finished(parameters.start), self.coast)

    monkeypatch.setattr(CoastSearch, "descend", start)


def test_a_policy_is_found_and_scored_by_bay(coast, tmp_path, untuned):
    workflows.optimise(form="rule", scenario=coast, budget=60_000, out=tmp_path / "rule")
    days = pd.read_csv(tmp_path / "rule/days.csv").groupby("bay").field_days.sum()
    assert days["North river"] >= 5 and 55 < days.sum() <= 60_000 / 990
    workflows.evaluate([tmp_path / "rule"], constant=[[1, 2, 0]], episodes=20, out=tmp_path / "scores")
    scores = pd.read_csv(tmp_path / "scores/scores.csv").set_index(["policy", "bay"])
    assert len(scores) == 7 * 4 and not scores.difference["even"].any()
    assert scores.field_days["constant 1,2,0", "South river"] == 2
    assert json.loads((tmp_path / "scores/run.json").read_text())["scenario"]["budget"] == 60_000


def test_more_money_leaves_less_damage(coast, tmp_path, untuned):
    table = workflows.frontier(scenario=coast, forms=["rule"], episodes=30, out=tmp_path)
    assert table.family.tolist() == ["even"] * 4 + ["rule"] * 4 and (tmp_path / "frontier.png").exists()
    assert (table.groupby("family").damage.diff().dropna() < 0).all() and (table.cost * 14 <= table.budget).all()


def test_a_sweep_scores_as_evaluate_does(coast, tmp_path):
    (grid := coast.with_name("grid.toml")).write_text('scenarios = "coast.toml"\nalgorithms = "catch"\nepisodes = 20')
    row = workflows.sweep(grid, workers=1, out=tmp_path / "sweep").table.iloc[0]
    direct = policies.evaluate({"even": policies.even_split(coast), "catch": policies.follow_catch(coast)}, episodes=20)
    assert (row.loss, row.difference) == pytest.approx((direct.loss[1], direct.difference[1]))


@pytest.mark.parametrize(
    "text, message",
    [
        ('scenarios = "coast"\nalgorithms = "sac"', 'coast cannot play "sac"'),
        ('algorithms = "even"', 'drayton cannot play "even"'),
        ('scenarios = "coast"\nalgorithms = "even"\nprices = 1', "without sites and prices"),
    ],
)
def test_a_sweep_refuses_what_does_not_suit(tmp_path, text, message):
    (tmp_path / "grid.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        workflows.sweep(tmp_path / "grid.toml", out=tmp_path / "sweep")
