"""Questions about columns that were not read, and that could stand in the place of a default."""

import re
from collections.abc import Iterator
from itertools import zip_longest

import pandas as pd

from fitting.records.columns import vocabulary
from fitting.records.columns.samples import CellSample, yes_or_no
from fitting.records.columns.vocabulary import ANIMAL_WORDS, DATE_COLUMNS, GREEN_WORDS, OTHER_ANIMALS, SETTING_WORDS
from fitting.records.questions import Choice, listed
from fitting.records.tables import Table, fold, recognise_gear
from fitting.records.tables.dates import without_time
from fitting.records.tables.languages import english
from fitting.records.tables.names import words
from fitting.records.tables.numbers import TIME_SPAN

MEANINGS = {
    "traps": "the number of traps that a row stands for",
    "trap_list": "a list or range of traps, all of which the row stands for",
    "trap_days": "trap-days: traps times days",
    "trap_hours": "trap-hours: traps times hours",
    "soak_days": "the days that each trap was in the water",
    "soak_hours": "the hours that each trap was in the water",
    "soak_minutes": "the minutes that each trap was in the water",
    "soak_weeks": "the weeks that each trap was in the water",
    "set_date": "the day that the trap was set",
    "pull_date": "the day that the trap was pulled",
    "check_date": "the day on which a trap that stayed in the water was checked",
    "date": "the date",
    "set_time": "the time at which the trap was set, on the day of its haul",
    "day": "the day of the month",
    "released": "the crabs that it marks were released alive",
    "count": "the number of green crabs",
    "count_part": "some of the green crabs, to be added to the others",
    "unmeasured": "further green crabs, which were not measured",
    "size_mm": "carapace width in mm",
    "size_cm": "carapace width in cm",
    "size_inches": "carapace width in inches",
    "species": "the species",
    "trap": "which trap it is",
    "string": "which string or group of traps it is",
    "ignore": "none of these",
}
_HARMLESS = ANIMAL_WORDS | SETTING_WORDS | OTHER_ANIMALS
_WIDTHS = (*vocabulary.SIZE_COLUMNS, "size_each")
_TRAPS = "(n|no|num)?(trap|pot|creel|cage|set|haul|lift|gear|unit|fukui|minnow|shrimp)|effort|deploy"
_SOAK = "soak|hour|hr|h$|night|day|dur|fished|immers|elapsed|minute|weeks|wks"
_EFFORT = "soak|effort|(trap|pot|set|night|day|hour|hr|week|wk)s$"
_NOT_EFFORT = (
    "id$|code|cpue|catch|crab|egc|crew|staff|volunteer|person|people|labou?r|work|travel|since|julian|lost|miss"
)
_COUNT = "count|tally|total|tot$|catch|caught|crab|num|no$|n$|q(uanti)?ty|ind|abund|remov|amount|freq"
_SIZE = "width|size|cw|carap|mm$|cm$|len|measure|notch|spine"


def ask_meaning(table: Table, header: str, text: str, columns: list[str]) -> None:
    """Ask which of these columns a header is."""
    table.ask(header, text, [Choice(MEANINGS[column], {"columns": {header: column}}) for column in columns])


def like_hours(numbers: pd.Series) -> bool:
    """Whether most lie near a whole number of days."""
    return bool((((numbers + 6) % 24 <= 12) & numbers.between(18, 200)).mean() > 0.7)


def traps_listed(cell: str) -> int:
    """How many traps "1-3, 7 & 9" names."""
    runs = re.findall(r"(\d{1,4})(?: ?(?:-|–|to) ?\D?(\d{1,4}))?[^,;&+]*", cell.replace(" and ", "&"))
    return sum(1 + (int(last) - int(first) if last and 0 < int(last) - int(first) < 40 else 0) for first, last in runs)


def _evident_width(sample: CellSample) -> bool:
    """Whether the header speaks of a crab's size, whatever else it says."""
    other = (
        "abdom|claw|chela|leg|mesh|open|sample|crew|team|mean|avg|aver|median|min|larg|small|class|bin|tide|rain|trap"
    )
    return sample.named("width|size|cw$|carap|breadth") and not sample.named(other) and sample.words != {"max", "size"}


def _evident_soak(sample: CellSample) -> bool:
    timed = sample.named("soak|fishing|fished$|immers|dur|expos|elapsed|submer|h$|hrs?$|hours$|nights$")
    return timed and not sample.named(f"{_NOT_EFFORT}|tide$|tidal|rain|temp|sun|light|survey|visit|search|depth")


def _spans_hours(sample: CellSample) -> bool:
    return sample.share(TIME_SPAN.fullmatch) > 0.7 and not sample.words & _HARMLESS


def is_bycatch(table: Table, sample: CellSample) -> bool:
    """Whether "Shrimp" or "Minnows" counts animals, as it must where a row is one trap."""
    return table.holds("trap") and sample.words <= vocabulary.GEARS_OR_ANIMALS and bool(sample.words)


def _harmless(table: Table, sample: CellSample) -> bool:
    """Whether the header says that it is something else, or the cells that they only number the rows."""
    if sample.serial and sample.whole and len(sample.cells) >= 5 and sample.numbers.is_monotonic_increasing:
        return True
    if sample.named("time|start|end$") and sample.numbers.median() >= 400 and (sample.numbers % 100 < 60).all():
        return not sample.named("min")  # a time of day
    if counts_green_crabs(table) and re.fullmatch("[A-Z]{4}", sample.header) and not sample.named(f"{_TRAPS}|{_SOAK}"):
        return True  # another species' code
    if is_bycatch(table, sample):
        return True
    if _evident_width(sample) or _evident_soak(sample) or (sample.named(_EFFORT) and not sample.named(_NOT_EFFORT)):
        return False
    *first, last = words(sample.name) or [""]
    numbered = bool(first) and last in ("no", "num", "number", "nr") and not first[-1].endswith(("s", "total", "catch"))
    numbered &= first[-1:] != ["crab"] or table.holds(*vocabulary.SIZE_COLUMNS)
    hinted = sample.named(f"{_TRAPS}|{_SOAK}|{_COUNT}|{_SIZE}")
    return bool(sample.words & _HARMLESS) or numbered or (sample.serial and sample.whole and not hinted)


def _gives_soak(table: Table) -> bool:
    starts, ends = table.holds("set_date") + table.holds("date"), table.holds("pull_date", "check_date")
    return starts + ends > 1 or table.holds(*vocabulary.SOAK_COLUMNS, "trap_days", "trap_hours", "action")


def _as_effort(table: Table, sample: CellSample) -> Iterator[str]:
    numbers, one_trap = sample.numbers, table.holds("trap")
    named = sample.named(f"{_TRAPS}|{_SOAK}")
    if (numbers <= 0).mean() > (0.5 if named else 0.1) or (numbers == 1).all() or numbers.median() > 5000:
        return
    stated = table.holds(*vocabulary.SOAK_COLUMNS, "trap_days", "trap_hours")
    if _evident_soak(sample) and not stated and not sample.named(_TRAPS):
        hours = sample.named("h$|hr|hour") or numbers.median() > 7
        yield from ["soak_minutes"] * sample.named("min") + ["soak_days", "soak_hours"][:: -1 if hours else 1]
    soak = not _gives_soak(table) and (sample.named(_SOAK) or not sample.words & {"traps", "pots", "catch", "crabs"})
    soak &= sample.named(_SOAK) or not (sample.words & GREEN_WORDS or sample.named("fukui|minnow|shrimp"))
    traps = not table.holds(*vocabulary.AMOUNT_COLUMNS) and (sample.named(_TRAPS) or not one_trap)
    days = numbers.median() <= 7 and bool((numbers * 2 % 1 == 0).all() or numbers.max() < 5)
    soaks = ["soak_minutes"] if sample.named("minute") else ["soak_days", "soak_hours"]
    if like_hours(numbers) or (sample.named("h(ou)?r|h$") and not days):
        soaks.reverse()
    if sample.named("week|wk"):
        soaks = ["soak_weeks"]
    if soak and (sample.named(_SOAK) or (like_hours(numbers) and not named)):
        yield from soaks
    if traps and (sample.whole or named):
        yield from ("traps", "trap_days") if sample.whole else ("trap_days", "trap_hours")
    if soak and (days or like_hours(numbers) or sample.named("effort")):
        yield from soaks
    if (soak and named) or (traps and not sample.whole and soak):
        yield "trap_days"


def _as_catch(table: Table, sample: CellSample) -> Iterator[str]:
    numbers, sized = sample.numbers, table.holds(*_WIDTHS)
    counted = table.holds("count", "count_part")
    if not sized and numbers.median() > 0:
        likely = not counted and 15 <= numbers.median() <= 110 and numbers.max() <= 250
        if likely or _evident_width(sample) or (sample.named(_SIZE) and not sample.named(_COUNT)):
            yield from ("size_mm", "size_cm")
    if not sample.whole or table.holds("count") or (numbers == 1).all():
        return
    if counted:
        yield from ["count_part", "count"] if numbers.max() > 0 else []
    elif not sized:
        yield "count"
    else:
        on_sized = pd.concat([table.text(size) != "" for size in _WIDTHS], axis=1).any(axis=1)
        beside = numbers[on_sized[numbers.index]]
        # A measured crab is one crab at least.
        if sample.named(_COUNT) or beside.empty or ((beside == 0).mean() < 0.1 and beside.median() <= 10):
            yield from ("count", "unmeasured")
        elif sample.named("extra|addit|unmeas|more|plus"):
            yield "unmeasured"


def _as_date(table: Table, sample: CellSample) -> Iterator[str]:
    dated = [column for column in DATE_COLUMNS if table.holds(column)]
    days = table.cells[sample.header].head(1000).astype(str).map(without_time)
    if not dated and table.holds("month"):
        yield from ("set_date", "pull_date") if table.holds("day") else ["date"]
    elif dated and not any(days.equals(table.text(name).head(1000).astype(str).map(without_time)) for name in dated):
        yield from (column for column in ("set_date", "pull_date") if column not in dated)


def _as_species(sample: CellSample) -> bool:
    def animal(cell: str) -> bool:
        return bool(set(words(cell)) & (OTHER_ANIMALS - {"other", "rock", "mud", "shore", "blue", "purple"} | {"crab"}))

    if sample.named("spec(?!im)|spp?$|tax|animal|organism|critter") and not sample.named("target|other|bycatch|note"):
        return sample.cells.nunique() > 1 or not sample.share(lambda cell: vocabulary.GREEN_CRAB.fullmatch(fold(cell)))
    described = sample.words & (_HARMLESS - {"code", "id", "common", "scientific"})
    codes = sample.share(lambda cell: cell in ("GC", "CM")) > 0.2 and sample.cells.nunique() > 1
    return not described and (sample.share(animal) > 0.1 or codes)


def _could_list_widths(table: Table, sample: CellSample) -> bool:
    if sample.named(_TRAPS) or sample.words & _HARMLESS - {"male", "males", "female", "females"}:
        return False
    return not table.holds(*_WIDTHS) and not sample.numeric and sample.lists


def _could_be(table: Table, sample: CellSample, effort: bool, catch: bool) -> Iterator[str]:
    if catch and not table.holds("species") and not counts_green_crabs(table) and _as_species(sample):
        yield "species"
    green = sample.words & GREEN_WORDS and not sample.words & (SETTING_WORDS | {"weight", "wt", "tag"})
    if catch and green and sample.whole and sample.numbers.max() > 1 and not counts_green_crabs(table):
        yield from (column for column in ("count", "count_part") if table.holds(column))
    if catch and sample.whole and table.holds("count_part") and sample.named("gravid|ovig|berried|juv"):
        yield from ["count_part"] if sample.numbers.max() > 0 else []
    if (sample.dates and not sample.numeric) or (sample.dates and sample.named("date")):
        yield from _as_date(table, sample) if effort and not (sample.words & ANIMAL_WORDS or _gives_soak(table)) else ()
    elif catch and _could_list_widths(table, sample):
        yield "size_mm"
    elif not sample.numeric and sample.share(lambda cell: re.search(r"\d", cell)) > 0.3 and not sample.dates:
        if catch and _evident_width(sample) and not table.holds(*_WIDTHS):
            yield from ("size_mm", "size_cm")
        if effort and (_evident_soak(sample) or _spans_hours(sample)) and not _gives_soak(table):
            yield from ("soak_hours", "soak_days")
    elif sample.numeric and not _harmless(table, sample):
        first = list(_as_catch(table, sample)) if catch and (effort or not sample.named(_EFFORT)) else []
        second = list(_as_effort(table, sample)) if effort else []
        yield from second + first if sample.named(f"{_TRAPS}|{_SOAK}") else first + second


def counts_green_crabs(table: Table) -> bool:
    return any(GREEN_WORDS & set(words(english(header))) for header in table.claims.get("count", ()))


def _ask_about_traps(table: Table) -> None:
    """Ask about a column that lists several traps in a cell, and about further traps beside those counted."""
    for header in (*table.claims.get("trap", ()), *table.spare):
        sample = CellSample(table, header)
        if table.chosen(header) or not sample.named("trap|pot") or sample.words & _HARMLESS - {"id", "ids"}:
            continue
        if table.holds("traps"):
            if (
                sample.whole
                and sample.words & {"traps", "pots"}
                and (sample.named("extra|addit|more|fukui|minnow|shrimp") or recognise_gear(header))
            ):
                more = Choice("further traps", {"columns": dict.fromkeys([*table.claims["traps"], header], "traps")})
                ignore = Choice("they are among those counted already", {"columns": {header: "ignore"}})
                table.ask("", f'does "{header}" add to "{table.headers["traps"]}"?', [more, ignore])
        elif not table.holds(*vocabulary.AMOUNT_COLUMNS) and not sample.numeric:
            several = sample.share(lambda cell: traps_listed(cell) > 1)
            if several > 0.3 and several > 0.9 * sample.share(lambda cell: re.search(r"\d-\D?\d", cell)):
                ask_meaning(table, header, "its cells may list several traps. What is it?", ["trap_list", "trap"])


def _ask_about_crabs(table: Table) -> set[str]:
    """Ask about further counts beside those that are read. Returns their headers."""
    samples = [sample for header in table.spare if (sample := CellSample(table, header)).whole]
    parts = table.claims.get("count_part", [])
    # Under a row of species' names, "Male" and "Female" recur for each.
    blocks = [parts]
    repeats = [[s.header for s in samples if s.header.startswith(f"{part} (column ")] for part in parts]
    blocks += [[header for header in block if header] for block in zip_longest(*repeats)]
    if len(blocks) > 1:
        every = [header for block in blocks for header in block]
        options = [
            Choice(listed(block), {"columns": dict.fromkeys(every, "ignore") | dict.fromkeys(block, "count_part")})
            for block in (*blocks, every)
        ]
        table.ask("", f"{listed(parts)} recur among its headers. Which count the green crabs?", options)
        return set(every)
    counts = table.claims.get("count") or table.claims.get("count_part", [])
    samples = [
        s for s in samples if counts and s.numbers.max() > 0 and not s.named(f"{_TRAPS}|{_SIZE}|night|hour|soak")
    ]
    further = [s for s in samples if counts_green_crabs(table) and s.words & GREEN_WORDS and not _harmless(table, s)]
    # Beside widths, a one under "Dead" marks a crab of the count.
    put_back = f"{vocabulary.PUT_BACK}|tagged|marked"
    states = f"{put_back}|removed|kept|retained" + "|dead|mortal" * (not table.holds(*vocabulary.SIZE_COLUMNS))
    further += [s for s in samples if s.named(states) and not s.words & OTHER_ANIMALS and s not in further]
    for sample in further:
        header, back = sample.header, sample.named(put_back)
        if back and CellSample(table, counts[0]).named("removed|kept|retained"):
            continue
        options = [
            Choice("further green crabs that were removed", {"columns": dict.fromkeys([*counts, header], "count")}),
            Choice("it is the right count", {"columns": dict.fromkeys(counts, "ignore") | {header: "count"}}),
            Choice("they do not change the count", {"columns": {header: "ignore"}}),
        ]
        options[:0] = [
            Choice("they are among those counted, and were put back", {"columns": {header: "released"}})
        ] * back
        table.ask(header, f'does it change the count in "{counts[0]}"?', options)
    return {sample.header for sample in further}


def _ask_about_tags(table: Table, asked: set[str]) -> None:
    """Ask about the tags of a mark-recapture experiment, if nothing says what became of its crabs."""
    samples = [CellSample(table, header) for header in table.spare if header not in asked]
    experiment = any(sample.named("recap") for sample in samples)
    for sample in samples if not table.holds("fate", "released", "removed") else ():
        flag = sample.named("tagged|marked") and sample.share(lambda cell: cell == "1" or yes_or_no(cell)) > 0
        some = table.holds("sex", *vocabulary.SIZE_COLUMNS) and table.filled(sample.header) < len(table)
        tags = sample.named("tag|mark|floy" if experiment else "tag$|floy|releas") and (experiment or some)
        if flag or (tags and not sample.named("recap|trap|colo|type|bycatch")):
            text = "this column seems to mark some crabs. Were they released?"
            ask_meaning(table, sample.header, text, ["released", "ignore"])
            asked.add(sample.header)


def ask_about_unread(table: Table, effort: bool, catch: bool) -> set[str]:
    """Ask about each spare column that could change the `effort` or the `catch`. Returns the columns offered."""
    offered: set[str] = set()
    if effort:
        _ask_about_traps(table)
    asked = _ask_about_crabs(table) if catch else set()
    if catch:
        _ask_about_tags(table, asked)
    for header in (header for header in table.spare if header not in asked):
        sample = CellSample(table, header)
        if columns := list(dict.fromkeys(_could_be(table, sample, effort, catch))):
            ids = [] if not sample.whole else ["string"] if table.holds("trap") else ["trap", "string"]
            text = "this column was not recognised, and could change the totals. What does it hold?"
            ask_meaning(table, header, text, [*columns, *ids, "ignore"])
            offered.update(columns)
    return offered
