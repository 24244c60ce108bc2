import threading
from functools import partial
from hashlib import sha256
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pandas as pd
import pytest
import rdata

from fitting.inference.diagnostics import diagnose
from fitting.ipm import study
from fitting.ipm.checks import predictive_checks
from fitting.ipm.fits import fit_study, fitted_evidence
from fitting.ipm.past import averaged, past_programme
from greencrab_env import load_scenario
from greencrab_env.model.posterior import load_posterior
from greencrab_env.support.errors import InputError

# Keller (2025): mean and 95% interval.
PUBLISHED = {
    "adults[2020]": (438, 358, 524),
    "adults[2021]": (280, 255, 312),
    "adults[2022]": (168, 154, 184),
    "adults[2023]": (175, 159, 195),
    "recruits[2020]": (694, 324, 1150),
    "recruits[2021]": (50, 29, 75),
    "recruits[2022]": (1381, 841, 2021),
    "recruits[2023]": (61, 23, 108),
    "asymptotic_size": (80.7, 78.9, 82.5),
    "growth_sd": (2.8, 2.3, 3.2),
    "growth_peak": (0.25, 0.21, 0.28),
    "fukui_max_hazard": (0.000179, 0.000151, 0.000210),
    "minnow_max_hazard": (0.000391, 0.000277, 0.000513),
    "shrimp_max_hazard": (0.00394, 0.00319, 0.00473),
}


@pytest.fixture
def made_up(tmp_path):
    """Invented records in the study's layout: (sampled period, trap, year), with padding."""
    gear, counts = np.arange(12).reshape(2, 3, 2) % 3, np.zeros((2, 3, 2, 22))
    counts[0, 1, 0, 9], counts[0, 0, 1, 12] = 2, 1
    files = {f"{letter}_index": (gear == index) * 1.0 for index, letter in enumerate("fms")} | {
        "counts": counts,
        "soak_days": 1.0 + gear,
        "totalo": np.array([[2.0, 3], [1, 0]]),
        "totalt": np.array([2.0, 1]),
        "index": np.array([[6.0, 3], [17, 0]]),
        "growth_data": pd.DataFrame({"CW": [50.0, 70], "year_index": [4.0, 9], "age": [1.0, 2]}),
        "mc_index_rc": np.array([0.1, 0.2, 0.3]),
        "roche_mc_mark": np.full((2, 22), 5.0),
        "roche_mc_catch": np.ones((2, 22)),
        "roche_mc_totalo": pd.DataFrame({"n": [7.0, 8, 9]}),
        "mc_index_sl": np.array([0.1, 0.2]),
        "n1_mc_sl": np.full(22, 6.0),
        "m2_mc_sl": np.ones(22),
        "totalo_mc_sl": np.array([30.0]),
    }
    (folder := tmp_path / "made-up").mkdir()
    for name, value in files.items():
        rdata.write_rds(folder / f"{name}.rds", value)
    return folder


@pytest.fixture
def mirror(made_up, tmp_path, monkeypatch):
    """Serve the invented files on loopback in place of the study's repository. Yields the paths asked for.

    It is busy the first time that the soak days are asked for.
    """
    asked = []

    class Handler(SimpleHTTPRequestHandler):
        def do_GET(self):
            return self.send_error(503) if "soak" in self.path and self.path not in asked else super().do_GET()

        def log_request(self, *_):
            asked.append(self.path)

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=made_up)) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        checksums = {name: sha256((made_up / name).read_bytes()).hexdigest() for name in study.CHECKSUMS}
        monkeypatch.setattr(study, "SOURCE", f"http://127.0.0.1:{server.server_port}/")
        monkeypatch.setattr(study, "CHECKSUMS", checksums)
        monkeypatch.setattr("pooch.os_cache", lambda name: tmp_path / "cache")
        monkeypatch.setattr("pooch.core.time.sleep", lambda seconds: None)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield asked
        server.shutdown()


def test_padded_arrays_become_sets_and_crabs(made_up):
    removals, ages, marks = study.read_study(made_up)
    assert removals.sets.to_numpy().tolist() == [
        [2020, 3, "fukui", 1],
        [2020, 3, "shrimp", 3],
        [2020, 14, "fukui", 1],
        [2021, 0, "minnow", 2],
        [2021, 0, "fukui", 1],
        [2021, 0, "shrimp", 3],
    ]
    assert removals.crabs.to_numpy().tolist() == [*[[2020, 3, "shrimp", 1, 9]] * 2, [2021, 0, "minnow", 3, 12]]
    assert (ages.year_index.tolist(), marks.trap_days.tolist()) == ([0, 1], [8, 9])
    early = study.read_study(made_up, "seadrift", through=2020)
    assert (len(early.removals.sets), early.mark_recapture.marked.shape) == (3, (1, 22))


def test_damaged_and_missing_files_are_named(made_up):
    (made_up / "totalo.rds").write_bytes((made_up / "totalt.rds").read_bytes())
    with pytest.raises(InputError, match="not laid out as the study's"):
        study.read_study(made_up)
    (made_up / "counts.rds").write_bytes((made_up / "counts.rds").read_bytes()[:40])
    with pytest.raises(InputError, match=r"counts\.rds is not a whole R data file"):
        study.read_study(made_up)
    with pytest.raises(InputError, match=r"\.rds is missing"):
        study.read_study(made_up / "nowhere")


def test_files_are_downloaded_once_and_a_failure_is_tried_again(mirror):
    assert [len(study.read_study().removals.crabs) for _ in range(2)] == [3, 3]
    assert len(mirror) == len(study.CHECKSUMS) + 1


def test_a_changed_download_is_refused_and_not_kept(mirror, made_up, tmp_path):
    (made_up / "counts.rds").write_bytes(b"something else")
    with pytest.raises(InputError, match=r"counts\.rds has the wrong checksum"):
        study.read_study()
    assert not list((tmp_path / "cache").rglob("counts.rds"))


def test_a_failed_download_names_the_way_round(mirror, made_up):
    (made_up / "index.rds").unlink()
    with pytest.raises(InputError, match=r"index\.rds failed.*--study DIR"):
        study.read_study()


def test_the_real_files_are_those_pinned_and_those_behind_the_bundled_posterior(shared):
    folder = shared / "study-data"
    assert {name: sha256((folder / name).read_bytes()).hexdigest() for name in study.CHECKSUMS} == study.CHECKSUMS
    removals, ages, marks = data = study.read_study(folder)
    assert removals.sets["gear"].value_counts().to_dict() == {"fukui": 4512, "minnow": 4847, "shrimp": 845}
    assert (len(removals.crabs), len(ages.age), marks.marked.sum(), marks.recaptured.sum()) == (677, 56, 1676, 88)
    for posterior in map(load_posterior, ("drayton", "drayton-field")):
        assert (
            fitted_evidence(posterior, data, posterior.winter_form).fingerprint() == posterior.provenance["fingerprint"]
        )


def test_the_bundled_posterior_has_converged_inside_the_published_intervals():
    posterior = load_posterior()
    assert len(posterior) >= 2000
    assert diagnose(posterior)[1]["converged"]
    for name, (_, lower, upper) in PUBLISHED.items():
        assert lower < posterior.quantities()[name].mean() < upper, name


def test_the_bundled_field_fit_has_converged_and_its_recruits_seldom_reach_the_cap():
    posterior = load_posterior("drayton-field")
    assert (posterior.model, diagnose(posterior)[1]["converged"]) == ("field", True)
    recruits = np.random.default_rng(0).lognormal(
        *(posterior.draws[f"recruit_log_{x}"] for x in ("mean", "sd")), (50, len(posterior))
    )
    assert (recruits > load_scenario("drayton-field").recruitment.cap).mean() < 0.01


def test_the_bundled_field_fit_passes_on_the_last_year_s_totals_but_no_year_s_effort_by_period():
    past = load_posterior("drayton-field").provenance["programme"]
    assert not any(np.ptp(table, axis=0).any() for name in ("traps", "trap_days") for table in past[name].values())
    assert past["last_year_totals"] == {"fukui": 783, "minnow": 1012, "shrimp": 398}


def test_a_fit_of_the_study_writes_the_programme_that_is_bundled(shared):
    written = averaged(past_programme(study.read_study(shared / "study-data")[0], (2020, 2021, 2022, 2023)))
    bundled = load_posterior("drayton-field").provenance["programme"]
    assert {name: written[name] for name in bundled} == bundled


@pytest.mark.long
def test_the_field_fit_replicates_draytons_catches(shared):
    data = study.read_study(shared / "study-data")
    catch = predictive_checks(load_posterior("drayton-field"), data, 200, progress=False).catch
    gears, periods = (catch[catch["by"] == by] for by in ("gear", "period"))
    assert gears["observed"].between(gears["lower_90"], gears["upper_90"]).all()
    # Of 49 periods, two standard errors either way.
    assert periods["observed"].between(periods["lower_50"], periods["upper_50"]).mean() == pytest.approx(0.5, abs=0.15)
    assert periods["observed"].between(periods["lower_90"], periods["upper_90"]).mean() == pytest.approx(0.9, abs=0.09)


@pytest.mark.slow
@pytest.mark.parametrize(("model", "name"), [("study", "drayton"), ("field", "drayton-field")])
def test_the_default_fit_gives_the_bundled_posterior(shared, model, name):
    posterior, bundled = fit_study(shared / "study-data", model=model), load_posterior(name).quantities()
    assert posterior.diagnostics["converged"]
    for name, draws in posterior.quantities().items():
        assert abs(np.median(draws) - np.median(bundled[name])) <= 0.2 * bundled[name].std(), name


@pytest.mark.slow
def test_as_published_reproduces_the_published_means(shared):
    quantities = fit_study(shared / "study-data", as_published=True).quantities()
    for name, (mean, lower, upper) in PUBLISHED.items():
        assert quantities[name].mean() == pytest.approx(mean, abs=0.6 * (upper - lower) / 4), name
