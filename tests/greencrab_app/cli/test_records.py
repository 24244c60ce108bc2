import pandas as pd
import pytest

from greencrab_app import workflows


@pytest.mark.long
def test_the_sample_site_is_accounted_for(greencrab, root, tmp_path):
    site, arguments = root / "data" / "simulated_site", []
    for name in ("catch", "effort", "catch_2024", "effort_2024"):
        arguments += [f"--{name.partition('_')[0]}", site / f"{name}.csv"]
    assert "another species" in greencrab("records", *arguments)
    periods, left_out = (pd.read_csv(tmp_path / "out/records" / name) for name in ("periods.csv", "left_out.csv"))
    assert list(periods) == ["year", "period", "gear", "traps", "trap_days", "crabs", "measured"]
    assert list(left_out) == ["file", "row", "reason"]
    rows = sum(len(pd.read_csv(path)) for path in arguments[1::2])
    assert periods["traps"].sum() + periods["crabs"].sum() + len(left_out) == rows


@pytest.mark.long
def test_a_mapping_settles_a_gear_whose_name_stays_text(greencrab, tmp_path):
    (tmp_path / "traps.csv").write_text("gear,date,count\nring,2024-06-19,2\n")
    arguments = ("records", "--catch", "traps.csv", "--effort", "traps.csv")
    assert '[gears]\nring = "fukui"' in greencrab(*arguments, fails=True)
    assert [path.name for path in (tmp_path / "out/records").iterdir()] == ["mapping.draft.toml"]
    (tmp_path / "mapping.toml").write_text('[gears]\nring = "=1+1"')
    greencrab(*arguments, "--mapping", "mapping.toml")
    assert (tmp_path / "out/records/periods.csv").read_text().endswith("2024,5,'=1+1,1,1,2,0\n")


def test_the_page_shows_the_reading_and_users_text_stays_text(tmp_path):
    rows = ["<b>Bay</b>,2024-06-19,fukui,1,7", "<b>Bay</b>,2024-01-19,fukui,1,5", "Cove,2024-06-19,fukui,1,90"]
    (sheet := tmp_path / "traps.csv").write_text("site,date,gear,trap,count\n" + "\n".join(rows))
    workflows.records(catch=sheet, effort=sheet, site=["<B>bay</b>"], out=tmp_path)
    page = (tmp_path / "records.html").read_text("utf-8")
    assert "In 2024, 1 set at &lt;b&gt;Bay&lt;/b&gt; (1 trap-day) caught 7 green crabs" in page
    assert "5 of 12 crabs were left out: outside the season." in page
    assert "<b>" not in page
    assert pd.read_csv(tmp_path / "account.csv").to_numpy().tolist() == [
        ["used", 1, 1, 7, 7], ["another site", 1, 1, 90, 0], ["outside the season", 1, 1, 5, 5],
    ]  # fmt: skip
