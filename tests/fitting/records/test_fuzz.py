"""Whatever a file holds, a reader gives a full account of it or an InputError."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fitting.records import read_mark_recapture, read_records, read_size_at_age
from fitting.records.datasets import UNKNOWN
from greencrab_env import InputError

DAYS = ["2024-04-03", "2024-04-04", "2024-04-16", "2024-07-20", "2024-11-10", "2024-12-30", "2023-05-05", ""]
CELLS = {
    "date": DAYS, "set date": DAYS, "pull date": DAYS, "gear": ["fukui", "fukui", "Minnow", "hand", "pitfall", ""],
    "trap": ["1", "01", "F2", ""], "set id": ["a", "b", ""], "site": ["n", "s", ""], "id": ["1", "2", ""],
    "size": ["55", "0", "110", "140.5", "0.0000001", "NA"], "species": ["EGC", "EGC", "sculpin", ""],
    "soak hours": ["24", "0", "5", "1e300", ""], "trap days": ["2", "0", ""], "age": ["1.5", "0", ""],
    "tag": ["1", "2", "3", ""], "recap": ["0", "1", ""], "string": ["1", "2", ""], "year": ["2024", ""],
}  # fmt: skip


@st.composite
def sheets(draw, *needed):
    """Rows of cells that are each plausible, in combinations that are not."""
    names = list(dict.fromkeys([*needed, *draw(st.lists(st.sampled_from(list(CELLS)), max_size=4))]))
    rows = draw(st.lists(st.tuples(*(st.sampled_from(CELLS[name]) for name in names)), max_size=8))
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


@given(sheets("gear", "date", "size"), sheets("gear", "date"))
def test_every_row_is_used_or_listed(save, catch, effort):
    with suppress(InputError):
        records = read_records(save("catch", catch), save("effort", effort))
        sets, crabs = records.removals.sets, records.removals.crabs
        rows = catch.count(b"\n") + effort.count(b"\n") - 2
        assert records.periods["crabs"].sum() + records.periods["traps"].sum() + len(records.left_out) == rows
        assert not records.left_out.duplicated(["file", "row"]).any()
        assert (sets["soak_days"] > 0).all()
        assert crabs["period"].between(0, 14).all()
        assert crabs["size_bin"].between(UNKNOWN, 21).all()
        matched, cell = crabs[crabs["set"] != UNKNOWN], ["year", "period", "gear"]
        assert np.array_equal(sets.loc[matched["set"], cell], matched[cell])


@given(damaged(sheets("gear", "date", "size")))
def test_damaged_files(save, content):
    with suppress(InputError):
        assert len(read_records(save("catch", content), save("effort", content + b"\n")).periods)


@given(sheets("date", "size", "trap", "tag"))
def test_mark_recapture(save, content):
    with suppress(InputError):
        reading = read_mark_recapture(save("captures", content))
        used = reading.data.marked.sum() + reading.data.recaptured.sum()
        assert used + len(reading.left_out) == content.count(b"\n") - 1
        assert (reading.data.trap_days > 0).all()


@given(sheets("size", "age"))
def test_size_at_age(save, content):
    with suppress(InputError):
        reading = read_size_at_age(save("ages", content))
        assert len(reading.data.age) + len(reading.left_out) == content.count(b"\n") - 1
