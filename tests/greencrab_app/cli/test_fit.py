"""`fit`, `summary` and `check`, as a user runs them."""

import subprocess
import sys

import pandas as pd
import pytest

import fitting
from greencrab_app import workflows
from greencrab_app.workflows import Cancelled
from greencrab_env import InputError, load_scenario
from greencrab_env.model.posterior import load_posterior

BRIEF = ("--chains", 2, "--warmup", 50, "--draws", 25, "--thin", 1)
FIGURES = {"abundance.png", "selectivity.png", "survival.png", "growth.png"}


@pytest.fixture
def site(root):
    return "--catch", root / "data/simulated_site/catch.csv", "--effort", root / "data/simulated_site/effort.csv"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.long
def test_a_site_is_fitted_and_checked_and_a_killed_refit_harms_nothing(greencrab, site, tmp_path):
    said = greencrab("fit", *site, "--name", "Simulated Bay", *BRIEF)
    assert "HAS NOT CONVERGED" in said
    out = tmp_path / "out/fit"
    scenario = load_scenario(out / "scenario.toml")
    assert (scenario.name, scenario.start, scenario.posterior) == ("Simulated Bay", "latest", out / "posterior.nc")
    assert load_posterior(out).years == (2021, 2022, 2023)
    assert pd.read_csv(out / "left_out.csv")["reason"].str.contains("Red rock crab").any()
    assert pd.read_csv(out / "informed.csv")["parameter"].equals(pd.read_csv(out / "summary.csv")["parameter"])

    before = contents(out)
    command = [sys.executable, "-m", "greencrab_app", "fit", *map(str, site), "--seed", "1"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as running:
        assert any(line.startswith("Fitting") for line in running.stderr)
        running.kill()
    assert running.returncode != 0
    assert contents(out) == before

    said = greencrab("check", out, *site, "--no-compare", "--replicates", 10)
    assert "p-value, share of zeros" in said
    assert FIGURES | {"predictive.png", "p_values.csv", "predicted_catch.csv"} < set(contents(tmp_path / "out/check"))


@pytest.mark.long
def test_summary_tabulates_the_bundled_posterior(greencrab, tmp_path):
    assert "Converged: 4 chains" in greencrab("summary")
    table = pd.read_csv(tmp_path / "out/summary/summary.csv", index_col="parameter")
    assert list(table) == ["mean", "sd", "lower", "upper", "r_hat", "ess_bulk"]
    assert table.loc["adults[2021]", "mean"] == pytest.approx(load_posterior().draws["adults"][:, 1].mean())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Say what to fit"),
        ({"folder": "somewhere"}, "write --study somewhere"),
        ({"catch": "a.csv"}, "both --catch FILE and --effort FILE"),
        ({"study": True, "catch": "a.csv"}, "not both"),
        ({"catch": "a.csv", "effort": "b.csv", "as_published": True}, "go with --study"),
        ({"study": True, "season": "all-year"}, "Drop --season"),
        ({"study": True, "draws": 10**9}, "draws must be a whole number from 10 to 25,000"),
    ],
)
def test_mistakes_are_refused_before_the_fit(options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        workflows.fit(**options, out=tmp_path)


@pytest.mark.long
def test_a_mistake_gets_one_message(greencrab):
    assert "write --study somewhere" in greencrab("fit", "somewhere", fails=True)
    assert "There is no posterior nothing.nc" in greencrab("summary", "nothing.nc", fails=True)


def test_the_season_and_the_covariates_reach_the_model(root, tmp_path, monkeypatch):
    def stop(removals, *_, **options):
        raise Cancelled(removals.calendar, options["model"], options["recruit_model"])

    monkeypatch.setattr(fitting, "fit_site", stop)
    (sheet := tmp_path / "sea.csv").write_text("Year,Temp,PDO\n2021,9,-1\n2022,11,0.5\n")
    sheets = {name: root / f"data/simulated_site/{name}.csv" for name in ("catch", "effort")}
    with pytest.raises(Cancelled) as stopped:
        workflows.fit(
            **sheets,
            season="all-year",
            catch_covariate=f"{sheet}::Temp",
            recruit_covariate=[f"{sheet}::pdo"],
            out=tmp_path,
        )
    calendar, catch, recruits = stopped.value.args
    assert (calendar.periods, list(catch.priors()), list(recruits.priors())) == (24, ["catch_temp"], ["recruit_pdo"])


@pytest.mark.slow
def test_a_site_moved_by_six_months_fits_to_the_same_abundances(root, tmp_path):
    north = {name: root / f"data/simulated_site/{name}.csv" for name in ("catch", "effort")}
    south = {name: tmp_path / path.name for name, path in north.items()}
    for name, path in north.items():
        sheet = pd.read_csv(path)
        moved = {column: pd.to_datetime(sheet[column]) + pd.Timedelta(days=183) for column in sheet.filter(like="Date")}
        sheet.assign(**moved).to_csv(south[name], index=False)
    here = workflows.fit(**north, thin=1, out=tmp_path / "north")
    there = workflows.fit(**south, thin=1, hemisphere="south", seed=1, out=tmp_path / "south")
    assert there.posterior.provenance["sets"] == 1008
    first, second = (
        x.summary.set_index("parameter").filter(regex=r"^(adults|recruits)\[", axis=0) for x in (here, there)
    )
    error = sum(table["sd"] ** 2 / table["ess_bulk"] for table in (first, second)) ** 0.5
    print(gaps := (first["mean"] - second["mean"]) / error)
    assert len(gaps) == 6 and gaps.abs().max() < 3


@pytest.mark.slow
def test_check_ranks_the_four_winter_forms(greencrab, site, tmp_path):
    greencrab("fit", *site, *BRIEF)
    greencrab("check", "out/fit", *site)
    table = pd.read_csv(tmp_path / "out/check/winter_forms.csv")
    assert table["winter_form"].nunique() == 4
    assert table["waic"].is_monotonic_increasing
    assert load_posterior(tmp_path / "out/check/sum-squared.nc").winter_form == "sum-squared"


@pytest.mark.slow
def test_dungeness_spit_goes_through_fit_and_plan(greencrab, shared, tmp_path):
    files = sorted((shared / "field-files").glob("dungeness_spit_*.csv"))
    said = greencrab("fit", *(word for file in files for word in (f"--{file.stem.split('_')[-1]}", file)))
    assert "crabs can tell only a little" in said
    greencrab("plan", "--scenario", "out/fit/scenario.toml")
    assert "crabs can tell only a little" in (tmp_path / "out/plan/report.html").read_text("utf-8")
