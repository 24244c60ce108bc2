import numpy as np
import pandas as pd
import pytest

from fitting.records import read_mark_recapture, read_size_at_age
from greencrab_env import InputError

CAPTURES = pd.DataFrame(
    [
        ("2024-07-16", 1, "A1", 50), ("2024-07-16", 2, "A2", 61), ("2024-07-17", 1, "A1", 50),
        ("2024-08-07", 1, "a01", 56), ("2024-08-07", 2, "A3", 44), ("2024-08-07", 3, None, None),
        ("2024-09-10", 1, "A3", 47), ("2024-09-10", 1, "A4", 70),
    ],
    columns=["date", "trap", "tag", "width"],
)  # fmt: skip


def test_tags_alone_tell_marks_from_recaptures():
    reading = read_mark_recapture(CAPTURES)
    data = reading.data
    assert np.argwhere(data.marked).tolist() == [[0, 10], [0, 12], [1, 8]]
    assert np.argwhere(data.recaptured).tolist() == [[0, 11], [1, 9]]
    assert data.trap_days.tolist() == [3, 1]
    np.testing.assert_allclose(data.times, np.array([7, 8, 10]) * 14 / 365)
    assert reading.left_out["row"].tolist() == [4, 7, 9]


def test_the_experiments_own_effort():
    days = ["2024-08-07", "2024-08-20", "2024-09-10"]
    effort = pd.DataFrame({"date": days, "gear": "fukui", "traps": [10, 5, 20], "soak days": 2})
    data = read_mark_recapture(CAPTURES, effort=effort).data
    assert data.trap_days.tolist() == [20, 10, 40]
    assert data.recaptured.sum(axis=1).tolist() == [1, 0, 1]
    with pytest.raises(InputError, match="period 8, but no effort"):
        read_mark_recapture(CAPTURES, effort=effort[1:])


@pytest.mark.parametrize(
    ("captures", "cause"),
    [
        (CAPTURES[:3], "two periods"),
        (CAPTURES.replace("2024-09-10", "2025-09-10"), "one year"),
        (CAPTURES.assign(gear=["fukui", "minnow"] * 4), "one gear"),
        (CAPTURES.drop(columns="trap"), "names no traps"),
        (CAPTURES.assign(recap="maybe"), "neither yes nor no"),
    ],
)
def test_refusals(captures, cause):
    with pytest.raises(InputError, match=cause):
        read_mark_recapture(captures)


def test_roche_cove_gives_the_studys_arrays(shared):
    import rdata

    reading = read_mark_recapture(shared / "field-files" / "roche_2024_markrecapture.csv")
    data = reading.data
    assert (data.marked.sum(), data.recaptured.sum(), len(reading.left_out)) == (1676, 88, 2161 - 1676 - 88)
    for ours, name in (
        (data.marked, "roche_mc_mark"),
        (data.recaptured, "roche_mc_catch"),
        (data.times, "mc_index_rc"),
    ):
        np.testing.assert_allclose(ours, rdata.read_rds(shared / "study-data" / f"{name}.rds"))


def test_size_at_age():
    sheet = pd.DataFrame({"CW": [61, 30, None, 70], "Age (months)": [18, 6, 12, 30], "Year": [2021, 2019, 2019, 2021]})
    reading = read_size_at_age(sheet)
    assert reading.data.size_mm.tolist() == [61, 30, 70]
    assert reading.data.age.tolist() == [1.5, 0.5, 2.5]
    assert reading.data.year_index.tolist() == [1, 0, 1]
    assert reading.left_out[["row", "reason"]].to_numpy().tolist() == [[4, "no size"]]
    with pytest.raises(InputError, match="above 15"):
        read_size_at_age(sheet.rename(columns={"Age (months)": "Age"}))
