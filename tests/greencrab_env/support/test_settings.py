"""Scenario files as people save and mistype them."""

import re
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from greencrab_env import InputError, Scenario, load_scenario

CLEAN = """name = "Baie Sainte-Hélène"
start = "latest"
price = 0.03

[recruitment]
kind = "resampled"

[[gears]]
name = "shrimp"
cost = 4.5
"""


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("scenarios") / "bay.toml"

    def load(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_scenario(path)

    return load


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_encodings_and_line_ends(load, encoding, line_end):
    assert load(CLEAN.replace("\n", line_end).encode(encoding)) == load(CLEAN)


def test_fixed_words_may_have_any_case(load):
    assert load(CLEAN.replace("latest", "Latest").replace("resampled", " RESAMPLED")) == load(CLEAN)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.encode("cp1252"), "line 1: this is not UTF-8"),
        (b"\0\1\2\3 binary", "not a text file"),
        (" \n", "is empty"),
        ("#" * 1_000_001, "larger than the limit"),
        ("years = 3\nprice = 0,03", "line 2"),
        ("price = 0,03", "decimal point"),
        ("budget = 1,500", "no thousands marks"),
        ("price = .5", "0.5"),
        ("budget = $500", "without a unit"),
        ("name = “bay”", "curly quotes"),
        ("name = bay", "in quotes"),
        ("years: 3", "equals sign"),
        ("years\u00a0= 3", "special space"),
        ("years = 3\nyears = 4", "once"),
        ("[recruitment]\nfirst_year = True", "small letters"),
        (r'posterior = "C:\Users\me\fit.nc"', "forward slashes"),
        (r'posterior = "C:\temp\fit.nc"', "forward slashes"),
        ("a = " + "[" * 5000, "nests too deeply"),
        ("Years = 3", "Did you mean years?"),
        ("[recruitmnet]\ncap = 3", "Did you mean recruitment?"),
        ("colour = 3", "Choose from: name, "),
        ("cap = 3", "under [recruitment]"),
        ("[recruitment]\nbudget = 3", "Move its line up"),
        ('[[gears]]\nname = "a"\n[[gears]]\nname = "b"\ncost = -1', "gears[2].cost: must be greater"),
        ('[gears]\nname = "a"', "[[double brackets]]"),
        ("[[gears]]\ncost = 1", "gears[1].name: this setting is needed"),
        ("years = true", "not a yes-or-no setting"),
        ("years = 2.5", "years: must be a valid integer, not 2.5"),
        ('start = "soon"', "a whole number, 'first' or 'latest', not 'soon'"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_slips_name_their_cause(load, content, message):
    with pytest.raises(InputError, match=f"(?s)bay.toml.*{re.escape(message)}"):
        load(content)


VALUES = st.sampled_from(
    ["0", "-1", "3", "1e308", "nan", "9" * 400, "true", '""', '"first"', '"a\\u0000"', "[]", "[1, 2]", "[[1, 2]]", "{}",
     "[{}]", "{a = 1}", "2024-04-01", "12:00:00"]
)  # fmt: skip
NAMES = ["base", "format_version", *Scenario.model_fields] + [
    f"{section}.{name}"
    for section, field in Scenario.model_fields.items()
    for name in getattr(field.annotation, "model_fields", ())
]


@given(st.dictionaries(st.sampled_from(NAMES), VALUES, min_size=1, max_size=3))
def test_any_value_is_taken_or_refused_cleanly(load, settings):
    with suppress(InputError):
        scenario = load("\n".join(f"{name} = {value}" for name, value in settings.items()))
        assert Scenario.from_dict(scenario.to_dict()) == scenario


@given(st.integers(0, len(CLEAN)), st.integers(0, 9), st.binary(max_size=3) | st.text(max_size=3).map(str.encode))
def test_a_damaged_file_is_taken_or_refused_cleanly(load, place, lost, junk):
    with suppress(InputError):
        assert load(CLEAN.encode()[:place] + junk + CLEAN.encode()[place + lost :]).steps > 0
