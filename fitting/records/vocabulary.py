"""The usual headers of each column, best first, and the usual names of the green crab."""


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split(", "))


def _joined(firsts: str, seconds: str) -> tuple[str, ...]:
    """Every pair of a first and a second word, either way round."""
    pairs = [(first, second) for first in _names(firsts) for second in _names(seconds)]
    return tuple(name for first, second in pairs for name in (f"{first} {second}", f"{second} {first}"))


_WIDTHS = "size, carapace width, cw, width, crab size, carapace, width spine, width notch, notch width"
_SOAKS = "soak, soak time, soak duration, soaked, duration, fished"
_WHEN = "date, date time, timestamp, on"

GREEN_CRAB = _names(
    "green crab, green crabs, european green crab, european green, green, egc, gc, carcinus maenas, c. maenas, "
    "carcinus, cama, carmae, xmb, european shore crab, crabe vert"
)

_PLACE = {
    "pull_date": _joined(
        "pull, pulled, trap pull, retrieval, retrieved, retrieve, haul, hauled, check, checked, lift, lifted, "
        "capture, captured, catch, caught, collection, collected, end, out",
        _WHEN,
    ) + _names("pulled, retrieved, hauled, checked"),
    "set_date": _joined("set, trap set, deploy, deployed, deployment, start, in", _WHEN)
    + _names("deployed, start date location for capture trap"),
    "date": _names("sample date, sampling date, survey date, event date, trap date, date time, timestamp"),
    "year": ("yr",),
    "month": ("mo", "mon"),
    "day": ("day of month",),
    "gear": _names(
        "trap type, gear type, type of trap, trap kind, gear name, trap style, trap model, capture method, "
        "method, type"
    ),
    "trap": _names("trap id, trap number, trap no, trap num, trap nr, trap code, trap name, trap label"),
    "set_id": _names("trap id join, deployment id, effort id, trap set id"),
    "site": _names("site name, site code, site id, location, station, area"),
}  # fmt: skip
_SIZE = {
    "size_mm": (*_joined(_WIDTHS, "mm"), *_names(_WIDTHS)),
    "size_cm": _joined(_WIDTHS, "cm"),
    "size_inches": _joined(_WIDTHS, "in, inch, inches"),
}
_SOAK = {
    "soak_days": (*_joined(_SOAKS, "days, day, d, nights"), *_names("days, nights, days set, nights set")),
    "soak_hours": (*_joined(_SOAKS, "hours, hour, hrs, hr, h"), *_names("hours, hours set")),
    "soak_minutes": _joined(_SOAKS, "minutes, mins, min"),
    "soak": _names(_SOAKS),
}
_SPECIES = {"species": _names("species name, species code, common name, scientific name, taxon, animal, spp, sp")}
_COUNT = {
    "count": (
        *_joined("crabs, crab, egc, green crabs, green crab", "count, count of, total, caught"),
        *_joined("crabs, egc, green crabs", "n, no, no of, num, number, number of"),
        *_names("crabs, green crabs, egc, number caught, total catch, catch, quantity, qty, how many, n"),
    )
}

SIZE_COLUMNS = tuple(_SIZE)
EFFORT = {
    **_PLACE,
    **_SOAK,
    **_SIZE,
    "traps": _names(
        "number of traps, no of traps, no traps, n traps, num traps, trap count, traps set, total traps, sets, "
        "number of sets, traps out, traps hauled, traps checked, pots, number of pots, no of pots, pots set, "
        "pots hauled, quantity, qty"
    ),
    "trap_days": ("trap nights",),
    "record_id": _names("object id, global id, record, id"),
}
CATCH = {
    **_PLACE,
    **_SIZE,
    **_SPECIES,
    **_COUNT,
    "record_id": _names("crab id, specimen id, crab no, crab number, object id, global id, record, id"),
}
SIZE_AT_AGE = {
    **_SIZE,
    **_SPECIES,
    "age": _names("age years, age yr, age yrs, age y, age in years"),
    "age_months": _names("age mo, age in months"),
    "age_days": _names("age d, age in days"),
    "year": _names("yr, capture year, collection year, year index"),
    "date": _PLACE["pull_date"] + _PLACE["date"],
}
MARK_RECAPTURE = {
    **_PLACE,
    **_SOAK,
    **_SIZE,
    **_SPECIES,
    "string": _names("string no, string number, set num, set number, set no, line"),
    "tag": _names("tag id, tag number, tag num, tag no, mark id"),
    "recapture": _names("recap, recaptured, is recapture"),
}
COLUMNS = sorted({*EFFORT, *CATCH, *SIZE_AT_AGE, *MARK_RECAPTURE} - {"soak"})
