import pandas as pd
import pytest

import fitting
from greencrab_app import workflows
from greencrab_env import InputError
from greencrab_env.model.calendar import Calendar
from greencrab_env.model.posterior import load_posterior

HEADERS = {
    "hindcast": ["year", "period", "crabs", "lower", "median", "upper", "log_score"],
    "comparison": ["model", "periods", "coverage", "log_score"],
}


@pytest.fixture
def sheets(root):
    """The simulated site: 2020 to 2023, and nine periods of 2024."""
    site = root / "data" / "simulated_site"
    return {part: [site / f"{part}.csv", site / f"{part}_2024.csv"] for part in ("catch", "effort")}


def written(folder, model):
    tables = {name: pd.read_csv(folder / f"{name}.csv") for name in HEADERS}
    assert {name: list(table) for name, table in tables.items()} == HEADERS
    own, comparison = tables["hindcast"], tables["comparison"].set_index("model")
    assert (set(own["year"]), list(comparison.index)) == ({2024}, ["field", "study", "naive"])
    held = own["crabs"].between(own["lower"], own["upper"])
    assert comparison.loc[model].tolist() == pytest.approx([len(own), held.mean(), own["log_score"].sum()])
    assert (folder / "hindcast.png").read_bytes().startswith(b"\x89PNG")
    return comparison


def test_the_fits_see_only_the_earlier_years(sheets, tmp_path, monkeypatch):
    """The bundled posteriors, which also end in 2023, stand in for the minutes of sampling."""
    asked = {}

    def fit_site(removals, *experiments, model, priors, **options):
        asked[model] = removals.sets["year"].max(), removals.crabs["year"].max(), priors
        return load_posterior("drayton-field") if model == "field" else load_posterior()

    monkeypatch.setattr(fitting, "fit_site", fit_site, raising=False)
    monkeypatch.setattr("fitting.in_season.particles.ROWS", 200)
    monkeypatch.setattr("fitting.in_season.hindcasts.REPLICATES", 2000)
    done = workflows.hindcast(**sheets, through=2023, model="study", priors="own.toml", out=tmp_path)
    assert asked == {"field": (2023, 2023, None), "study": (2023, 2023, "own.toml")}
    scores = written(tmp_path, "study")["log_score"]
    lead = scores["study"] - scores["naive"]
    assert f"{abs(lead):,.1f} {'above' if lead > 0 else 'below'} that of the naive" in done.sentences[-1]


def test_the_fits_take_the_season(sheets, tmp_path, monkeypatch):
    def fit_site(removals, *experiments, **options):
        raise LookupError(removals.calendar, removals.sets["year"].max())

    monkeypatch.setattr(fitting, "fit_site", fit_site, raising=False)
    with pytest.raises(LookupError) as stopped:
        workflows.hindcast(**sheets, through=2022, season="all-year", hemisphere="south", out=tmp_path)
    assert stopped.value.args == (Calendar.of_season("all-year", "south"), 2022)


def test_mistakes_are_refused_before_any_fit(sheets, tmp_path):
    for options, cause in (
        ({**sheets, "through": 2024}, "Give a year from"),
        ({**sheets, "through": 2023, "as_published": True}, "Drop --as-published"),
        ({**sheets, "through": 2023, "model": "naive"}, "field or study"),
        ({"study": True, "through": 2022, "season": "all-year"}, "Drop --season"),
        ({"through": 2023}, "Say what to predict"),
    ):
        with pytest.raises(InputError, match=cause):
            workflows.hindcast(**options, out=tmp_path)


@pytest.mark.slow
def test_both_models_are_fitted_and_predict_the_simulated_site(greencrab, sheets, tmp_path):
    files = [word for part, paths in sheets.items() for path in paths for word in (f"--{part}", path)]
    printed = greencrab(
        "hindcast", *files, "--through", 2023, "--chains", 2, "--warmup", 150, "--draws", 200, "--thin", 1
    )
    assert written(tmp_path / "out" / "hindcast", "field")["coverage"].min() > 0.6
    assert "The field model's 90% intervals held" in printed
