"""Whatever a file holds, a reader gives a full account of it or an InputError, and it reads a fair share."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fitting.records import OpenQuestions, answered, read_mark_recapture, read_records, read_size_at_age
from fitting.records.datasets import UNKNOWN
from greencrab_env import InputError

DAYS = ["2024-04-03", "2024-04-04", "2024-04-16", "2024-07-20", "2024-11-10", "2024-12-30", "2023-05-05", ""]
CELLS = {
    "date": DAYS, "set date": DAYS, "pull date": DAYS, "gear": ["fukui", "fukui", "Minnow", "hand", "pitfall", ""],
    "trap": ["1", "01", "F2", ""], "set id": ["a", "b", ""], "site": ["n", "s", ""], "id": ["1", "2", ""],
    "size": ["55", "0", "110", "140.5", "0.0000001", "NA"], "species": ["EGC", "EGC", "sculpin", ""],
    "soak hours": ["24", "0", "5", "1e300", ""], "trap days": ["2", "0", ""], "age": ["1.5", "0", ""],
    "tag": ["1", "2", "3", ""], "recap": ["0", "1", ""], "string": ["1", "2", ""], "year": ["2024", ""],
    "count": ["0", "1", "3", "nil", ""], "traps": ["1", "6", "0", ""], "check date": DAYS, "sex": ["M", "F", ""],
    "effort": ["2", "6 traps", ""], "mystery": ["2", "24", ""], "action": ["set", "check", "pull"],
}  # fmt: skip


@st.composite
def sheets(draw, *needed):
    """Rows of cells that are each plausible, in combinations that are not."""
    names = list(dict.fromkeys([*needed, *draw(st.lists(st.sampled_from(list(CELLS)), max_size=4))]))
    rows = draw(st.lists(st.tuples(*(st.sampled_from(CELLS[name]) for name in names)), min_size=3, max_size=10))
    return "".join(",".join(row) + "\n" for row in [names, *rows]).encode()


@st.composite
def damaged(draw, content):
    content = draw(content)
    place = draw(st.integers(0, len(content)))
    junk = (
        st.binary(max_size=4) | st.text(max_size=4).map(str.encode) | st.sampled_from([b'"', b",", b";", b"\n", b"9"])
    )
    return content[:place] + draw(junk) + content[place + draw(st.integers(0, 30)) :]


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fuzz")

    def save(name, content):
        (folder / name).write_bytes(content)
        return folder / name

    return save


def share_read(read, check, *contents, examples=20):
    """Check every reading that succeeds once its questions have their first answers, and say how many did."""
    outcomes = []

    @settings(max_examples=examples)
    @given(st.tuples(*contents))
    def attempt(files):
        mapping, result = None, None
        for _ in range(5):
            try:
                result = read(*files, mapping)
                break
            except OpenQuestions as stop:
                mapping = answered(mapping, [question.choices[0] for question in stop.questions])
            except InputError:
                break
        else:
            pytest.fail("Answers never end the questions.")
        outcomes.append(result is not None)
        if result is not None:
            check(result, *files)

    attempt()
    return np.mean(outcomes)


def rows_of(*contents):
    return sum(content.count(b"\n") - 1 for content in contents)


def check_records(records, *contents):
    sets, crabs = records.removals.sets, records.removals.crabs
    used = records.account.set_index("reason").loc["used"]
    assert used[["sets", "crabs"]].tolist() == records.periods[["traps", "crabs"]].sum().tolist()
    assert records.account["removed"].sum() == len(crabs)
    assert not contents or used["rows"] + len(records.left_out) == rows_of(*set(contents))
    assert not records.left_out.duplicated(["file", "row"]).any()
    assert (sets["soak_days"] > 0).all()
    assert crabs["period"].between(0, 14).all()
    assert crabs["size_bin"].between(UNKNOWN, 21).all()
    matched, cell = crabs[crabs["set"] != UNKNOWN], ["year", "period", "gear"]
    assert np.array_equal(sets.loc[matched["set"], cell], matched[cell])


@pytest.mark.long
def test_every_row_is_used_or_listed(save):
    def read(catch, effort, mapping):
        return read_records(save("catch", catch), save("effort", effort), mapping)

    assert share_read(read, check_records, sheets("gear", "date", "size"), sheets("gear", "date")) > 0.3


@pytest.mark.long
def test_one_sheet_as_both(save):
    def read(content, mapping):
        return read_records(*[save("sheet", content)] * 2, mapping)

    assert share_read(read, check_records, sheets("gear", "date", "count")) > 0.3


@pytest.mark.long
def test_damaged_files(save):
    def read(content, mapping):
        return read_records(*[save("sheet", content)] * 2, mapping)

    contents = damaged(sheets("gear", "date", "trap", "size"))
    assert 0.1 < share_read(read, lambda records, _: check_records(records), contents) < 1


def test_mark_recapture(save):
    def check(reading, content):
        assert reading.data.marked.sum() + reading.data.recaptured.sum() + len(reading.left_out) == rows_of(content)
        assert (reading.data.trap_days > 0).all()

    def read(content, mapping):
        return read_mark_recapture(save("captures", content), mapping)

    assert share_read(read, check, sheets("date", "size", "trap", "tag")) > 0.1


def test_size_at_age(save):
    def check(reading, content):
        assert len(reading.data.age) + len(reading.left_out) == rows_of(content)

    def read(content, mapping):
        return read_size_at_age(save("ages", content), mapping)

    assert share_read(read, check, sheets("size", "age")) > 0.3
