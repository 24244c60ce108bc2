"""Several sheets that hold the same records count them once, or raise a question."""

import numpy as np
import pandas as pd
import pytest

from fitting.records import OpenQuestions, answered, read_records, sort_sheets
from fitting.records.readers.sorting import compare_sheet

LAYOUTS = ("traps", "unnamed traps", "visits", "animals", "catch")
HEADERS = {
    "Date": "Date Pulled",
    "Site": "Location",
    "Gear": "Trap Type",
    "Trap": "Trap #",
    "Count": "EGC",
    "CW": "Size",
}


def simulate(rng, layout):
    """A log by date, and the effort if that is apart. Counts and widths vary little, so many rows are twins."""
    days = pd.Timestamp(2023, 5, 13) + pd.to_timedelta(np.sort(rng.choice(120, 6, replace=False)), unit="D")
    sets = pd.MultiIndex.from_product([days, ["North Arm", "South Cove"], [1, 2, 3]], names=["Date", "Site", "Trap"])
    sets = sets.to_frame(index=False).assign(Count=rng.poisson(1.2, len(sets)))
    sets["Gear"] = np.where(sets["Trap"] < 3, "Fukui", "Minnow")
    crabs = sets.loc[sets.index.repeat(sets["Count"])].assign(Species="Green crab")
    crabs["CW"] = rng.choice([44, 50, 61], len(crabs))
    visits = sets.groupby(["Date", "Site", "Gear"], as_index=False).agg(Traps=("Trap", "size"), Count=("Count", "sum"))
    animals = pd.concat([crabs, sets.query("Count == 0").assign(Species="none")]).sort_index(kind="stable")
    log = {"traps": sets, "unnamed traps": sets.drop(columns="Trap"), "visits": visits}.get(layout)
    log = (crabs if layout == "catch" else animals).drop(columns="Count") if log is None else log
    truth = [len(sets), len(crabs), len(crabs) * ("CW" in log)]
    return log.reset_index(drop=True), sets.drop(columns="Count") if layout == "catch" else None, truth


def split(log, rng, whole_days):
    """Two or three runs of rows that together hold them all. Each starts within the one before."""
    cuts = log.index[~log["Date"].duplicated()][1:] if whole_days else log.index[1:]
    first, second, third, fourth = np.sort(rng.choice(cuts, 4, replace=False))
    runs = [[(0, third), (first, None)], [(0, second), (0, None)], [(0, second), (first, fourth), (third, None)]]
    return [log[start:stop] for start, stop in rng.permutation(np.array(runs[rng.integers(3)], object))]


def save(part, path, rng, ids):
    """In a style of its own."""
    part = part.assign(Date=part["Date"].dt.strftime(str(rng.choice(["%Y-%m-%d", "%d-%b-%y", "%B %d, %Y", "%Y%m%d"]))))
    for name in ("Site", "Gear"):
        part[name] = part[name].map(rng.choice([str, str.upper, str.lower]))
    if "Count" in part and rng.random() < 0.5:
        part["Count"] = part["Count"].astype(float)
    if "Trap" in part and rng.random() < 0.3:
        part["Trap"] = part["Trap"].map("{:03}".format)
    if ids != "none" and rng.random() < 0.8:
        part["Record ID"] = part.index + 1 if ids == "kept" else range(1, len(part) + 1)
    part = part.rename(columns={name: other for name, other in HEADERS.items() if rng.random() < 0.5})
    part = part.sample(frac=1, axis=1, random_state=rng)
    part = part.sample(frac=1, random_state=rng) if rng.random() < 0.3 else part
    part.to_csv(path, sep=rng.choice([",", ";", "\t"]), index=False)
    return path


def totals(*arguments):
    return read_records(*arguments).periods[["traps", "crabs", "measured"]].sum().tolist()


def overlapping(seed, folder):
    """Whether a question was asked. Parts that were cut between days must give the whole once it is answered."""
    rng = np.random.default_rng(seed)
    log, effort, truth = simulate(rng, LAYOUTS[seed % 5])
    whole_days, ids = seed % 3 > 0, rng.choice(["none", "kept", "renumbered"])
    parts = [save(part, folder / f"{n}.csv", rng, ids) for n, part in enumerate(split(log, rng, whole_days))]
    sheets = parts, parts if effort is None else effort
    try:
        assert totals(*sheets) == truth, seed
    except OpenQuestions as stop:
        if whole_days:
            once = [next(c for c in asked.choices if c.label.startswith("count once")) for asked in stop.questions]
            assert totals(*sheets, answered(None, once)) == truth, seed
        return True
    return False


@pytest.mark.parametrize("seeds", [range(23), pytest.param(range(23, 300), marks=pytest.mark.slow)], ids=str)
def test_overlapping_parts_give_the_whole_or_a_question(seeds, tmp_path):
    assert np.mean([overlapping(seed, tmp_path) for seed in seeds]) < 0.5


def test_a_list_of_sites_beside_the_log_is_not_taken_for_the_effort(tmp_path):
    log, _, truth = simulate(np.random.default_rng(0), "traps")
    with pd.ExcelWriter(book := tmp_path / "book.xlsx") as writer:
        log.to_excel(writer, sheet_name="Log", index=False)
        pd.DataFrame({"Site": ["North Arm"], "Lat": 48.1, "Long": -123.1}).to_excel(
            writer, sheet_name="Sites", index=False
        )
    with pytest.raises(OpenQuestions, match="Sites: this sheet has no dates") as stop:
        totals(*(sheets := sort_sheets([book])))
    (question,) = stop.value.questions
    assert totals(*sheets, answered(None, question.choices)) == truth


def test_a_new_sheet_is_known_for_a_mended_copy_or_for_another_bay(tmp_path):
    def like(new, old):
        for name, sheet in (("new", new), ("old", old)):
            sheet.to_csv(tmp_path / f"{name}.csv", index=False)
        return compare_sheet(tmp_path / "new.csv", [tmp_path / "old.csv"])

    log = simulate(np.random.default_rng(0), "traps")[0]
    later = log.assign(Date=log["Date"] + pd.Timedelta(days=365), Count=log["Count"].to_numpy()[::-1])
    assert like(log.assign(Count=[9, *log["Count"][1:]]), log) == (str(tmp_path / "old.csv"), None)
    assert like(log, log.assign(Count=["8?", *log["Count"][1:]])).copy_of == str(tmp_path / "old.csv")
    assert like(later, log) == (None, None)
    assert '"Tern Bay"' in like(later.assign(Site="Tern Bay"), log).other_bay
    assert "111 km" in like(later.assign(Lat=49.1, Long=-123.1), log.assign(Lat=48.1, Long=-123.1)).other_bay


def test_a_lone_far_year_in_the_catch_is_a_question_unless_it_was_trapped():
    days = ["2023-06-01", "2023-06-02", "2013-06-02"]
    catch = pd.DataFrame({"Date": days, "Gear": "Fukui", "CW": [50, 60, 70]})
    effort = pd.DataFrame({"Date": days[:2], "Gear": "Fukui", "Traps": 10})
    with pytest.raises(OpenQuestions, match=r"02 June 2013 .* is far from every other year"):
        read_records(catch, effort)
    assert read_records(catch, effort, {"dates": {"2013": "leave out"}}).periods["crabs"].sum() == 2
    effort = pd.DataFrame({"Date": [*days, "2014-06-02"], "Gear": "Fukui", "Traps": [10, 10, 1, 1]})
    effort.loc[4] = ["2022-06-02", "Fukui", 1]
    assert read_records(catch, effort).periods["crabs"].sum() == 3


@pytest.mark.parametrize("other", [{"Site": "Tern Spit"}, {"Date": "2023-06-15"}], ids=["bay", "day"])
def test_large_sheets_whose_catches_are_alike_by_chance_raise_no_question(other):
    counts = np.random.default_rng(0).poisson(2, (2, 300))
    one = pd.DataFrame(
        {"Date": "2023-06-14", "Site": "Alder Bay", "Gear": "Fukui", "Trap": range(300), "EGC": counts[0]}
    )
    sheets = [one, one.assign(EGC=counts[1], **other)]
    assert totals(sheets, sheets) == [600, counts.sum(), 0]


def test_a_copy_in_another_year_is_counted_with_a_warning():
    one = pd.DataFrame({"Date": "2023-06-14", "Gear": "Fukui", "Trap": range(4), "EGC": [4, 0, 2, 7]})
    sheets = [one, one.assign(Date="2022-06-14")]
    assert "in another year" in read_records(sheets, sheets).warnings[0]


def test_a_slip_that_is_dragged_down_two_years_raises_a_question_for_each():
    days = ["2002-06-01", "2003-06-01", *20 * ["2022-06-01", "2023-06-01"]]
    sheet = pd.DataFrame({"Date": days, "Gear": "Fukui", "Trap": range(42), "Count": 21 * [0, 1]})
    with pytest.raises(OpenQuestions, match="far from nearly all") as stop:
        read_records(sheet, sheet)
    assert len(stop.value.questions) == 2
    records = read_records(sheet, sheet, {"dates": {"2002": "leave out", "2003": "leave out"}})
    assert records.periods[["traps", "crabs"]].sum().tolist() == [40, 20]
