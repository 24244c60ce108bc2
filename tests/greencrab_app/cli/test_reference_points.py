import pandas as pd
import pytest

from policies.reference import Fishery


@pytest.mark.long
def test_simulate_reproduces_table_1_and_records_its_inputs(greencrab, tmp_path, root):
    greencrab("reference-points", "simulate", "--alpha", 3.040, "--beta", 0.2078)
    out = tmp_path / "out/reference-points"
    published = pd.read_csv(root / "data/reference-points/published_equilibria.csv", comment="#")
    pd.testing.assert_frame_equal(pd.read_csv(out / "equilibria.csv"), published, rtol=0.04, atol=0)
    assert Fishery.load(out / "fishery.toml") == Fishery.load(alpha=3.040, beta=0.2078)


@pytest.mark.long
def test_status_defaults_to_the_dungeness_stock(greencrab, tmp_path):
    assert "2019 is in the Cautious zone" in greencrab("reference-points", "status", "--out", "here")
    points = pd.read_csv(tmp_path / "here/reference_points.csv")
    assert points["method"].tolist() == ["mean", "max", "beverton-holt", "simulation"]


@pytest.mark.long
def test_a_survey_becomes_a_status_page_in_which_its_text_stays_text(greencrab, tmp_path, root):
    sets = pd.read_csv(root / "data/reference-points/simulated_survey.csv")
    sets["gear"] = sets["gear"].replace({"minnow": "<script>pot</script>"})
    sets["young"] = sets["count"]
    sets.to_csv(tmp_path / "survey.csv", index=False)
    printed = greencrab(
        "reference-points", "index", "survey.csv", "--invader", "--draws", 50, "--recruits", "young", "--lag", 1,
        "--without", "location", "--without", "soak", "--compare",
    )  # fmt: skip
    out = tmp_path / "out/reference-points"
    page = (out / "status.html").read_text(encoding="utf-8")
    assert "&lt;script&gt;pot" in page
    assert "<script>" not in page
    assert all("Too few effective draws" in text for text in (page, printed))
    assert pd.read_csv(out / "models.csv")["model"].tolist() == ["full", "year only"]
    assert pd.read_csv(out / "index.csv")["sets"].sum() == len(sets)
    assert "beverton-holt" in pd.read_csv(out / "reference_points.csv")["method"].tolist()
    chances = pd.read_csv(out / "status.csv")[["p_low", "p_elevated", "p_high"]].dropna()
    assert chances.sum(axis=1).tolist() == pytest.approx([1] * 8)


@pytest.mark.long
def test_too_few_years_are_refused_before_the_fit(greencrab, tmp_path):
    (tmp_path / "short.csv").write_text("year,count\n2020,1\n2021,2\n")
    message = greencrab("reference-points", "index", "short.csv", fails=True)
    assert "3 years in a row" in message
    assert "Standardising" not in message


@pytest.mark.long
def test_depletion(greencrab, tmp_path):
    (tmp_path / "log.csv").write_text("year,period,catch,effort\n2020,1,400,10\n2020,2,200,10\n2020,3,100,10\n")
    greencrab("reference-points", "depletion", "log.csv", "--out", ".")
    assert pd.read_csv(tmp_path / "leslie.csv")["abundance"][0] == pytest.approx(800)
    assert pd.read_csv(tmp_path / "exploitation.csv")["exploitation"].tolist() == pytest.approx([0.5] * 3)


@pytest.mark.long
def test_soft_shell(greencrab, tmp_path):
    (tmp_path / "shells.csv").write_text("year,period,soft,total\n2020,1,200,1000\n2020,2,500,1000\n")
    greencrab("reference-points", "soft-shell", "shells.csv", "--draws", 100, "--out", ".")
    assert pd.read_csv(tmp_path / "shares.csv")["share"].tolist() == pytest.approx([0.2, 0.5], abs=0.01)


@pytest.mark.long
def test_a_last_year_without_a_status_is_named(greencrab, tmp_path):
    (tmp_path / "index.csv").write_text("year,index\n2020,1\n2021,2\n2022,1\n2024,30\n")
    assert "2024 has no status" in greencrab("reference-points", "status", "index.csv")
