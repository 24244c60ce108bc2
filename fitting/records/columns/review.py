"""Deciding what each column is, by its cells as well as its header."""

import re
from collections.abc import Callable, Collection
from itertools import pairwise

import numpy as np
import pandas as pd

from fitting.records.columns import vocabulary
from fitting.records.columns.by_gear import find_gear_columns
from fitting.records.columns.reshaping import refuse_unreadable
from fitting.records.columns.samples import CellSample
from fitting.records.columns.unread import is_bycatch
from fitting.records.columns.vocabulary import ANIMAL_WORDS, DATE_COLUMNS, SETTING_WORDS, SIZE_COLUMNS
from fitting.records.questions import listed
from fitting.records.tables import Table, fold, recognise_gear
from fitting.records.tables.dates import half_of_day
from fitting.records.tables.languages import english
from fitting.records.tables.names import Vocabulary, label_key, spellings, without_remarks, words

SUMMED = ("count", "traps", "trap_days")
"""Columns that are the sum of their headers, if a mapping names several."""
_SEVERAL = ("site", "string", "count_part", "size_each", "effort", *SIZE_COLUMNS)
_DATE_NAMES = {
    "check_date": "check|servic",
    "pull_date": "end|stop|finish|pull|retriev|haul|lift|recover|remov|pick",
    "set_date": "start|begin|set|deploy|placed|drop",
}
_TIME_NAMES = {"pull_time": _DATE_NAMES["pull_date"] + "|check|out$", "set_time": _DATE_NAMES["set_date"] + "|in$"}
_FATE_NAMES = {"released": vocabulary.PUT_BACK, "removed": "removed|kept|retained|euthan|killed|culled"}
_PLACE_NAMES = (
    "site|loc$|locat|locali|place|bay$|beach|estuar|waterbod|lagoon|harbou?r|inlet|station|creek|cove$|marsh|town"
)
_OTHER_MEASURES = vocabulary.OTHER_ANIMALS | set(
    words("kg g lb lbs weight per cpue male female species volunteer crew")
)
_SUMMARIES = words("mean avg average median min minimum max maximum range largest smallest")
_OF_A_WIDTH = frozenset(words("width shell body crab green egc carapace point to tip spine notch in mm cm inches"))
_DURATION = re.compile(r"([\d.]+|one|two|three|four) ?(h|hrs?|hours?|days?|nights?|weeks?|wks?)", re.IGNORECASE)
_DOTTED_TIME = re.compile(r"(0?[4-9]|1\d|2[0-3])\.[0-5]\d")
_SEVERAL_TRAPS = re.compile(r"\d+ ?x? (fukui|minnow|shrimp|trap|pot)", re.IGNORECASE)
_OF_ANIMALS = (
    "bait|note|comment|remark|spec|by$|bycatch|catch$|caught|other|animal|organism|fauna|tax|seen|found|content|also"
)
_FATE_CODES = frozenset(words("r rel rem ret k kill kept e euth c cull d"))
_BY_CELLS = 10_000
"""The rank of a header that is known by its cells, after any that is known by its name."""


def names_green_crab(cell: str) -> bool:
    """Beyond doubt: "green" may be a colour, and "GC" somebody's initials."""
    return any(
        len(key) > 2 and key != "green" and vocabulary.GREEN_CRAB.fullmatch(key) for key in spellings(english(cell))
    )


def _names_gear(cell: str) -> bool:
    """Whether it is a gear's name and no more, as "grass shrimp" is not."""
    rest = [word for word in words(english(cell)) if not (word.isdigit() or recognise_gear(word))]
    trap = {"trap", "traps", "pot", "pots", "fukui"} & set(words(english(cell)))
    return len(cell) > 2 and recognise_gear(cell) is not None and bool(trap or not rest)


def _names_a_trap(cell: str) -> bool:
    return _names_gear(cell) and not set(words(english(cell))) <= vocabulary.GEARS_OR_ANIMALS


def _names_animal(cell: str) -> bool:
    named = set(words(english(cell))) & (vocabulary.OTHER_ANIMALS - {"other"})
    return not _names_gear(cell) and bool(named or names_green_crab(cell))


def _is_action(cell: str) -> bool:
    return any(kind.fullmatch(fold(cell)) for kind in (vocabulary.SETTING, vocabulary.CHECKING, vocabulary.PULLING))


def _worded(cell: str) -> bool:
    return cell[0].isalpha() and not re.search(r"\d", cell)


def _no_date(cell: str) -> bool:
    return cell.isalpha() or len(cell) < 5


def _named(pattern: str, fit: Callable[[CellSample], bool]) -> Callable[[CellSample], bool]:
    return lambda sample: sample.named(pattern) and fit(sample)


class _Review:
    """Moves a table's claims, which rest on its headers alone, to where its cells show that they belong."""

    def __init__(self, table: Table, wanted: Vocabulary) -> None:
        self.table, self.wanted = table, wanted
        self.samples = {header: CellSample(table, header) for header in table.cells}

    def drop(self, column: str, unfit: Callable[[CellSample], object], understood: bool = False) -> None:
        """Withdraw the claims of headers that the user did not choose."""
        for header in list(self.table.claims.get(column, ())):
            if not self.table.chosen(header) and unfit(self.samples[header]):
                self.table.claims[column].remove(header)
                self.table.passed_over.update([header] if understood else [])

    def adopt(self, column: str, fit: Callable[[CellSample], object], among: Collection[str] | None = None) -> None:
        """Give a column the spare headers that fit it."""
        for header in self.table.spare if among is None else among:
            if column in self.wanted and fit(self.samples[header]):
                self.table.claims.setdefault(column, []).append(header)
                self.table.ranks[header] = self.table.ranks[header] if self.table.chosen(header) else _BY_CELLS

    def prefer(self, column: str, fit: Callable[[CellSample], object]) -> None:
        """If some of a column's headers fit it, pass over the others."""
        if any(fit(self.samples[header]) for header in self.table.claims.get(column, ())):
            self.drop(column, lambda sample: not fit(sample), understood=True)

    def found(self, column: str, fit: Callable[[CellSample], object]) -> bool:
        """Whether the user chose a header for a column, or one of its headers fits it."""
        return any(self.table.chosen(h) or fit(self.samples[h]) for h in self.table.claims.get(column, ()))

    def lacks(self, *columns: str) -> bool:
        return not any(self.found(column, lambda s: self.table.filled(s.header)) for column in columns)

    def remarks(self) -> None:
        """A remark in brackets can change what a header means, as in "Catch (kg)"."""

        def remarked(among: Collection[str]) -> Callable[[CellSample], bool]:
            return lambda s: not (s.words - set(words(without_remarks(s.name)))).isdisjoint(among)

        for column in ("count", "traps", "soak_days", "soak_hours"):
            self.drop(column, remarked(_OTHER_MEASURES))
        self.drop("count", remarked(("released", "tagged", "marked")))
        self.drop("size_mm", remarked(("cm", "inch", "inches")))
        for column in SIZE_COLUMNS:
            self.drop(column, remarked(_SUMMARIES), understood=True)

    def ids(self) -> None:
        """A plain "ID" that is often shared by rows that differ is not theirs."""

        def shared(sample: CellSample) -> bool:
            cells = self.table.cells[sample.header]
            if len(sample.words) > 1 or len(cells.cat.categories) == len(cells):
                return False
            return bool(cells[~self.table.fingerprints.duplicated() & (cells != "")].duplicated().mean() > 0.2)

        self.drop("record_id", shared)

    def dates(self) -> None:
        self.table.passed_over.update(h for h in self.table.spare if vocabulary.EDIT_STAMP.fullmatch(fold(h)))
        for column in DATE_COLUMNS:
            self.drop(column, lambda s: s.times or (s.share(_no_date) > 0.7 and not s.named(".*date")))
            self.drop(column, lambda s: s.header.lower() == "datum" and not s.dates)  # a map's, not a Dutch date
        if self.lacks(*DATE_COLUMNS):
            self.adopt("date", lambda s: s.dates, list(self.table.claims.get("month", ())))
            self.drop("month", lambda s: s.dates)
        self.drop("day", lambda s: s.share(str.isalpha) > 0.7, understood=True)
        self.drop("string", lambda s: s.dates or s.times or (s.serial and s.named("line")))
        self.drop("string", lambda s: s.words == {"set"} and self.lacks("trap"))
        for column, name in _DATE_NAMES.items():
            if self.lacks(column):
                self.adopt(column, _named(name, lambda s: not s.words & ANIMAL_WORDS and s.dates))

    def times(self) -> None:
        def clock(sample: CellSample) -> bool:
            digits = sample.whole and sample.named("time") and sample.numbers.median() >= 400
            dotted = sample.named("time") and sample.share(_DOTTED_TIME.fullmatch) > 0.9
            digits = digits and (sample.numbers % 100 < 60).all() and sample.numbers.max() < 2400
            other = sample.named("soak|dur|tide|sun|min|hours|elapsed|fished") or sample.words & ANIMAL_WORDS
            return bool(sample.times or dotted or digits) and not other

        for column in ("set_time", "pull_time"):
            self.drop(column, lambda sample: not clock(sample))
        for column, name in _TIME_NAMES.items():
            if self.lacks(column):
                self.adopt(column, _named(name, clock))
        # A plain "Time" belongs to the date on its left.
        after = dict(pairwise(self.table.cells))
        for column, dates in (("pull_time", "pull_date"), ("set_time", "set_date")):
            beside = [after[h] for h in self.table.claims.get(dates, ()) if after.get(h) in self.table.spare]
            if self.lacks(column) and not self.lacks("pull_date", "check_date"):
                self.adopt(column, _named("time", clock), beside)
        spare = [header for header in self.table.spare if self.samples[header].times and clock(self.samples[header])]
        if self.lacks("pull_time", "set_date") and len(spare) == 1 + self.lacks("set_time"):  # as "From" and "To"
            self.adopt("set_time", clock, spare[:-1])
            self.adopt("pull_time", clock, spare[-1:])
        if self.lacks("pull_time"):
            self.adopt("pull_time", lambda sample: sample.words - {"of", "day"} == {"time"} and clock(sample))
        if self.lacks("pull_time", "set_time"):
            self.adopt("pull_time", lambda s: s.share(half_of_day) > 0.9 and not s.named("set|deploy|tide"))

    def fates(self) -> None:
        def flag(sample: CellSample) -> bool:
            digits = sample.whole and sample.numbers.max() == 1 and self.lacks("count", "count_part")
            return (digits or sample.answers) and not sample.named("not$|trap|pot|bait|bycatch|tag$|limb")

        def initials(sample: CellSample) -> bool:
            said = set(sample.cells.str.lower().str.rstrip("."))
            return len(said) > 1 and said <= _FATE_CODES and bool(said & {"r", "rel"})

        def either(sample: CellSample) -> bool:
            return sample.named("disp|kept|keep|remov|retain|cull") and not sample.named("bycatch|bait")

        for column, name in _FATE_NAMES.items():
            self.drop(column, lambda sample: not flag(sample))
            if self.lacks("released", "removed"):
                self.adopt(column, _named(name, flag))
        if self.lacks("fate", "released", "removed"):
            self.adopt("fate", _named("disp$|dispos|releas", lambda s: not (s.numeric or s.dates) and either(s)))
            self.adopt("fate", lambda s: initials(s) or (s.words in ({"released"}, {"removed"}) and s.share(_worded)))

    def gears(self) -> None:
        def gears(sample: CellSample) -> bool:
            full = 2 * self.table.filled(sample.header) > len(self.table)
            animals = sample.named(_OF_ANIMALS) or sample.share(_names_animal) > 0
            # Under a header that says nothing of gear, "shrimp" and "minnow" may be animals.
            plain = sample.named("gear|trap|pot|type|kind|method|net|equip|device") or sample.share(_names_a_trap) > 0
            return full and plain and sample.share(_names_gear) > 0.5 and not animals

        self.drop("gear", lambda s: s.words <= {"type", "method"} and s.share(_names_animal) > 0)
        if not self.found("gear", lambda s: s.share(recognise_gear)):
            self.adopt("gear", gears, [*self.table.spare, *self.table.claims.get("trap", ())])
        self.prefer("gear", lambda s: s.share(recognise_gear) > 0)
        self.drop("trap", lambda s: gears(s) and not s.share(lambda cell: re.search(r"\d", cell)), understood=True)

    def species(self) -> None:
        def green(sample: CellSample) -> bool:
            return any(map(names_green_crab, self.table.cells[sample.header].cat.categories[:1000]))

        def rival(sample: CellSample) -> bool:
            if sample.numeric or sample.named("bait|note|comment|remark|target|proj|prog|effort|purp|surv|study"):
                return False
            return green(sample) and (
                self.lacks("species") or sample.cells.nunique() > 1 or sample.named("scien|spec|name")
            )

        self.drop("count", green)
        if not self.found("species", green):
            self.adopt("species", rival)
        self.prefer("species", green)

    def sizes(self) -> None:
        def numeric(sample: CellSample) -> bool:
            return sample.numeric or sample.lists

        def width(sample: CellSample) -> bool:
            named = sample.named("carap|cw$") or fold(without_remarks(sample.name)) in ("size", "width")
            named = named or (sample.named("width$") and sample.words <= _OF_A_WIDTH)
            named = named or (sample.named("(size|width|cw)s$") and sample.lists)
            named = named and not sample.named("len|cl$|class|bin|\\d")
            return named and numeric(sample) and not sample.words & (ANIMAL_WORDS | SETTING_WORDS) - _OF_A_WIDTH

        for column, unit in (("size_cm", "cm$"), ("size_inches", "inch"), ("size_mm", "")):
            if self.lacks(*SIZE_COLUMNS):
                self.adopt(column, _named(unit, width))
            self.prefer(column, numeric)
        if self.lacks(*SIZE_COLUMNS):
            named = [header for header in self.table.spare if vocabulary.SEXED_SIZE.fullmatch(fold(english(header)))]
            sexed = [header for header in named if numeric(self.samples[header])]
            side_by_side = np.any(np.sum([self.table.cells[header] != "" for header in sexed], axis=0) > 1)
            self.adopt("size_each" if side_by_side else "size_mm", numeric, sexed)
        if self.lacks(*SIZE_COLUMNS):
            self.adopt("size_each", lambda s: vocabulary.NTH_SIZE.fullmatch(fold(s.header)) and s.numbers.median() > 11)

    def live_and_dead(self) -> None:
        """Dead crabs are removed too, so where the live ones are counted apart, the two add up."""
        headers = [h for h in (*self.table.claims.get("count", ()), *self.table.spare) if not self.table.chosen(h)]
        live, dead = (
            [h for h in headers if state.fullmatch(fold(self.samples[h].name[:60])) and self.samples[h].whole]
            for state in (vocabulary.LIVE_COUNT, vocabulary.DEAD_COUNT)
        )
        if len(live) == len(dead) == 1 and "count_part" in self.wanted:
            self.drop("count", lambda sample: sample.header in (*live, *dead))
            self.adopt("count_part", bool, [*live, *dead])

    def counts(self) -> None:
        def green(sample: CellSample) -> bool:
            return bool(vocabulary.GREEN_COUNT.fullmatch(fold(sample.name[:60]))) and "?" not in sample.header

        def part(sample: CellSample) -> bool:
            named = vocabulary.PART_COUNT.fullmatch(fold(sample.name[:60]))
            return bool(named) and sample.whole and sample.numbers.min() < 15  # or they may be widths

        sized = not self.lacks(*SIZE_COLUMNS)
        self.drop("count", lambda s: s.header.lower() == "nombre" and not s.numeric)  # a name in Spanish
        self.live_and_dead()
        self.adopt("count", lambda s: green(s) and s.whole)
        # "Crab #" numbers the crabs where each has a row, and counts them where each trap has.
        lists = any(self.samples[h].lists for column in SIZE_COLUMNS for h in self.table.claims.get(column, ()))
        self.drop("count", lambda s: sized and not lists and (s.counting or s.serial))
        self.drop("record_id", lambda s: not sized and s.named("crab") and s.named("no$|num") and not s.counting)
        self.prefer("count", lambda s: s.numeric)
        # Ones and zeros may only say whether any was caught.
        self.prefer("count", lambda s: green(s) and (s.numbers.max() > 1 or s.named("count|total|num|no$")))
        if not sized and any(green(self.samples[header]) for header in self.table.claims.get("count", ())):
            self.drop("species", lambda s: not s.share(names_green_crab), understood=True)  # It names the bycatch.
        if self.lacks("count", "count_part") and not sized:
            taken = [h for h in (*self.table.claims.get("removed", ()), *self.table.spare) if not self.table.chosen(h)]
            self.adopt(
                "count", lambda s: s.words - {"no", "number"} in ({"removed"}, {"kept"}) and s.numbers.max() > 1, taken
            )
        if self.lacks("count", "species", "presence"):
            self.adopt("presence", lambda s: s.words & vocabulary.GREEN_WORDS and s.answers)
        if self.wanted is vocabulary.EFFORT and self.lacks("trap", "traps", "trap_days"):
            self.drop("count", lambda s: not green(s) and not s.named("crab|catch|caught"))  # it may count traps
        # Beside widths, ones and zeros only mark a crab's sex.
        parts = [self.samples[header] for header in self.table.spare if part(self.samples[header])]
        if self.lacks("count", "count_part") and (not sized or any(s.numbers.max() > 1 for s in parts)):
            self.adopt("count_part", part)
        if len(parts := [self.samples[header] for header in self.table.claims.get("count_part", ())]) > 1:
            added = pd.concat([sample.numbers for sample in parts], axis=1).sum(axis=1)
            totals = [s for s in map(self.samples.get, self.table.spare) if s and s.words == {"total"} and s.whole]
            self.table.passed_over.update(s.header for s in totals if s.numbers.eq(added, fill_value=0).all())

    def effort(self) -> None:
        def soak(sample: CellSample) -> bool:
            return sample.numeric and sample.named("soak|fishing|immers") and not sample.named("effort|total|trap$")

        self.drop("effort", lambda s: not s.share(lambda cell: re.search(r"\d", cell)), understood=True)
        if self.lacks(*vocabulary.SOAK_COLUMNS):
            self.adopt(
                "soak", lambda s: s.share(_DURATION.fullmatch) > 0.3 and not s.words & (ANIMAL_WORDS | SETTING_WORDS)
            )
        for name, unit in (("hours", "h$|hrs?$|hours?$"), ("days", "d$|days$|nights$"), ("minutes", "min")):
            if self.lacks(*vocabulary.SOAK_COLUMNS):
                self.adopt(f"soak_{name}", _named(unit, soak))
        if self.lacks("trap", "traps", "trap_days", "effort"):  # as in "6 Fukui"
            several = list(self.table.claims.get("gear", ()))
            self.adopt("effort", lambda s: s.share(lambda cell: _SEVERAL_TRAPS.match(cell)) > 0.9, several)
        if self.lacks("action"):
            self.adopt("action", lambda s: s.share(_is_action) > 0.9)
        self.drop("action", lambda s: not 0 < s.share(lambda cell: vocabulary.SETTING.fullmatch(fold(cell))) < 1)

    def places(self, named: Collection[str]) -> None:
        def place(sample: CellSample) -> bool:
            if sample.words & (ANIMAL_WORDS | SETTING_WORDS - {"id", "code"}) or sample.named("trap") or sample.dates:
                return False
            by_name = sample.named(_PLACE_NAMES) and (sample.whole or not sample.numeric)
            return by_name or sample.share(lambda cell: vocabulary.PLACE_WORDS & set(words(cell)[-1:])) > 0.5

        def holds_named(sample: CellSample) -> bool:
            return any(label_key(cell) in named for cell in self.table.cells[sample.header].cat.categories[:5000])

        for column, name in (("latitude", "lat$|latit|y$"), ("longitude", "lon$|long$|longit|x$")):
            if self.lacks(column):
                self.adopt(column, _named(name, lambda s: s.numeric and bool((s.numbers % 1 != 0).any())))
        if self.lacks("site"):
            self.adopt("site", place)
        else:  # Two bays may each have a site of one name.
            sites = self.table.text("site")

            def parts_a_site(sample: CellSample) -> bool:
                wider = self.table.cells[sample.header]
                wider = wider[wider != ""]
                return 1 < wider.nunique() < sites.nunique() and wider.groupby(sites, observed=True).nunique().max() > 1

            self.adopt("site", _named(vocabulary.BAY, lambda s: not s.numeric and parts_a_site(s)))
        if named and not any(holds_named(self.samples[h]) for h in self.table.claims.get("site", ())):
            self.adopt("site", lambda s: not s.numeric and not s.words & ANIMAL_WORDS and holds_named(s))

    def details(self) -> None:
        """Find the columns that are kept beside the totals. They stay spare, and so may still raise a question."""

        def counts(sample: CellSample) -> bool:
            return sample.whole or sample.answers

        def of_crabs(name: str) -> Callable[[CellSample], bool]:
            pattern = vocabulary.DETAIL_COUNT.format(name)
            return lambda s: bool(re.fullmatch(pattern, fold(s.name[:60]))) and counts(s)

        def bycatch(s: CellSample) -> bool:
            measure = s.words & (vocabulary.GREEN_WORDS | SETTING_WORDS | {"weight", "kg", "lb", "size", "width", "mm"})
            return s.whole and not measure and bool(s.words & vocabulary.OTHER_ANIMALS or is_bycatch(self.table, s))

        tests: dict[str, Callable[[CellSample], bool]] = {
            "temperature": lambda s: s.named("temp$|temperat|watertemp|sst$") and not s.named("air"),
            "males": of_crabs("males?|m"),
            "females": of_crabs("females?|f"),
            "egg_bearing": of_crabs(
                "(females?)?(gravid|berried|ovigerous|(with)?eggs?(bearing|present)?)(females?)?(yn)?"
            ),
            "bycatch": bycatch,
        }
        samples = [self.samples[header] for header in (*self.table.claims.get("count_part", ()), *self.table.spare)]
        for name, fits in tests.items():
            found = [sample for sample in samples if fits(sample)]
            totals = [sample for sample in found if sample.named("total") and sample.named("bycatch")]
            self.table.details[name] = [
                sample.header for sample in (totals or found)[: None if name == "bycatch" else 1]
            ]

    def site_first(self) -> None:
        """Of several columns of places, the first names the sites: not a station's, nor a code beside its name."""
        headers = self.table.claims.get("site", [])
        if len(headers) > 1 and not self.table.chosen(headers[0]):
            wide = [header for header in headers if not self.samples[header].named(vocabulary.STATION)]
            if wide and not self.samples[wide[0]].named("waterbod|area|region"):
                headers.insert(0, headers.pop(headers.index(wide[0])))
            sites = {header: self.table.cells[header].cat.categories for header in headers}
            alike = [header for header in wide or headers if len(sites[header]) == len(sites[headers[0]])]
            if alike and self.samples[headers[0]].named(vocabulary.CODE):
                name = max(alike, key=lambda header: np.sum(sites[header].str.len()))
                headers.insert(0, headers.pop(headers.index(name)))


def review(table: Table, wanted: Vocabulary, places: Collection[str] = ()) -> None:
    """Settle which header each of the `wanted` columns is read from. `places` are the keys of sites asked for."""
    columns = _Review(table, wanted)
    columns.remarks()
    columns.ids()
    for step in (columns.dates, columns.times, columns.gears, columns.species, columns.sizes, columns.counts):
        step()
    columns.fates()
    columns.effort()
    if any(wanted is each for each in (vocabulary.BOTH, vocabulary.EFFORT, vocabulary.CATCH)):
        find_gear_columns(table, wanted)
    columns.places(places)
    if "count" in wanted:  # before rival headers raise a question
        refuse_unreadable(table, effort="traps" in wanted, catch=wanted is not vocabulary.EFFORT)
    summed = [column for column in SUMMED if sum(map(table.chosen, table.claims.get(column, ()))) > 1]
    for column in (*summed, *SIZE_COLUMNS):
        columns.prefer(column, lambda sample: table.chosen(sample.header))
    table.settle(several=(*_SEVERAL, *summed), doubtful=SUMMED)
    columns.site_first()
    if "count" in wanted:
        columns.details()
    for column, headers in table.claims.items():
        adopted = [header for header in headers if table.ranks[header] == _BY_CELLS]
        if adopted and not column.startswith("count") and not column.endswith("time"):
            table.notes.append(f"{table.name}: {column} was read from {listed(adopted)}, judging by the cells.")
