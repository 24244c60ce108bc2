"""The usual headers of each column, best first, and the usual words in headers and cells."""

import re


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split(", "))


def _joined(firsts: str, seconds: str) -> tuple[str, ...]:
    """Every pair of a first and a second word, either way round."""
    pairs = [(first, second) for first in _names(firsts) for second in _names(seconds)]
    return tuple(name for first, second in pairs for name in (f"{first} {second}", f"{second} {first}"))


def _words(text: str) -> frozenset[str]:
    """Each word, and its plural."""
    return frozenset(word + ending for word in text.split() for ending in ("", "s"))


_WIDTHS = (
    "size, carapace width, cw, width, crab size, carapace, crab width, carapace size, width spine, spine width, "
    "point width, width point, cw spine, width notch, notch width, cw notch, "
    "width across spines, size of crab, point to point, tip to tip, notch to notch"
)
_SOAKS = (
    "soak, soak time, soak duration, soaked, duration, fished, soak period, soak length, time in water, fishing time, "
    "fishing period, time fished, set duration, deployment duration, deployment length, immersion time"
)
_WHEN = "date, date time, timestamp, on"

_PLACE = {
    "pull_date": _joined(
        "pull, pulled, trap pull, retrieval, retrieved, retrieve, haul, hauled, lift, lifted, "
        "capture, captured, catch, caught, collection, collected, end, out",
        _WHEN,
    ) + _names("pulled, retrieved, hauled"),
    "check_date": (*_joined("check, checked, trap check, serviced", _WHEN), "checked"),
    "set_date": _joined("set, trap set, deploy, deployed, deployment, start, in", _WHEN)
    + _names("deployed, start date location for capture trap"),
    "date": _names(
        "sample date, sampling date, survey date, event date, trap date, date time, timestamp, visit date, "
        "date sampled, observation date"
    ),
    "set_time": (),
    "pull_time": (),
    "year": _names("yr, survey year, sample year"),
    "month": _names("mo, mon, survey month, sample month"),
    "day": ("day of month",),
    "gear": _names(
        "trap type, gear type, type of trap, trap kind, gear name, trap style, trap model, pot type, capture method, "
        "method, sampling protocol, type"
    ),
    "trap": _names(
        "trap id, trap number, trap no, trap num, trap nr, trap code, trap name, trap label, pot, pot id, pot no, "
        "pot number, trap tag, trap n"
    ),
    "string": _names(
        "string no, string number, string id, string num, set num, set number, set no, set, line, line no, "
        "line number, line id, trap line, transect, transect id, transect no, transect number, array, replicate, rep"
    ),
    "set_id": _names("trap id join, deployment id, effort id, trap set id, event id"),
    "site": _names(
        "site name, site code, site id, location, station, area, location name, geog loc, locality, bay, estuary, "
        "water body, embayment, place, site no, site number, station name, station id, station no, station number, "
        "location id, sub site, sub location, trap location, verbatim locality"
    ),
    "latitude": (*_joined("lat, latitude", "decimal, dd, start, set, trap, site, deg, n, wgs84, end"), "lat"),
    "longitude": _joined("lon, long, longitude", "decimal, dd, start, set, trap, site, deg, w, wgs84, end")
    + _names("lon, long, lng"),
    "coordinates": _names("coords, gps, gps coordinates, lat long, lat lon"),
}  # fmt: skip
_SIZE = {
    "size_mm": (*_joined(_WIDTHS, "mm"), *_names(_WIDTHS)),
    "size_cm": _joined(_WIDTHS, "cm"),
    "size_inches": _joined(_WIDTHS, "in, inch, inches"),
}
_SOAK = {
    "soak_days": _joined(_SOAKS, "days, day, d, nights")
    + _names("days, nights, days set, nights set, days deployed, nights deployed, days out, nights out")
    + _names(
        "no days, no of days, number of days, no nights, no of nights, number of nights, set over days, days in water"
    ),
    "soak_hours": (
        *_joined(_SOAKS, "hours, hour, hrs, hr, h"),
        *_names("hours, hrs, hours set, hours deployed, hours in water"),
    ),
    "soak_minutes": _joined(_SOAKS, "minutes, mins, min"),
    "soak_weeks": _joined(_SOAKS, "weeks, wks") + _names("weeks set, weeks deployed, weeks out, weeks in water"),
    "soak": _names(_SOAKS),
}
_EFFORT = {
    **_SOAK,
    "traps": _names(
        "number of traps, no of traps, no traps, n traps, num traps, trap count, traps set, total traps, sets, "
        "number of sets, traps out, traps hauled, traps checked, pots, number of pots, no of pots, pots set, "
        "pots hauled, trap sets, traps deployed, traps fished, traps pulled, traps retrieved, trap hauls, n sets, "
        "no of sets, total sets, number traps, number of traps set, no traps set, no of traps set, total trap sets"
    ),
    "trap_days": _names("trap nights, trap day, trap night, total trap days, total trap nights, pot days, pot nights"),
    "trap_hours": _names("trap hrs, total trap hours, pot hours"),
    "effort": _names("trap effort, trapping effort, total effort, fishing effort, sample size value, sampling effort"),
    "effort_unit": _names("effort units, sample size unit, soak unit, soak units, duration unit"),
    "lost": _names("trap lost, lost trap, trap missing, missing trap, traps lost, lost traps, traps missing"),
    "trap_list": (),
    "action": (),
    "parent": ("parent event id",),
    "bait": ("bait type",),
}
_SPECIES = {
    "species": _names(
        "species name, species code, common name, scientific name, taxon, animal, spp, sp, scientific, organism, "
        "vernacular name, latin name, taxon name, species id, sp code, spp code"
    )
}
_CRABS = {
    **_SIZE,
    **_SPECIES,
    "count": (
        *_joined("crabs, crab, egc, green crabs, green crab", "count, count of, total, caught"),
        *_joined("crabs, egc, green crabs", "n, no, no of, num, number, number of"),
        *_names("crabs, green crabs, egc, number caught, total catch, catch, how many, n, individual count"),
        *_names("organism quantity, catch count, total count, total caught, no caught, individuals, abundance"),
        *_names("number of individuals, no of individuals, caught, captured"),
    ),
    "count_part": (),
    "size_each": (),
    "unmeasured": _names("unmeasured crabs, number unmeasured, no unmeasured, count unmeasured, no not measured"),
    "count_unit": ("organism quantity type",),
    "presence": ("occurrence status",),
    "sex": ("gender", "m f"),
    "fate": _names("disposition, crab fate, final fate, final disposition"),
    "released": (),
    "removed": (),
}
_RECORD = _names("object id, global id, record, id")
_QUANTITY = _names("quantity, qty")

SIZE_COLUMNS = tuple(_SIZE)
AMOUNT_COLUMNS = ("traps", "trap_list", "trap_days", "trap_hours", "effort")
SOAK_COLUMNS = tuple(_SOAK)
DATE_COLUMNS = ("date", "pull_date", "set_date", "check_date")
BOTH = {
    **_PLACE,
    **_EFFORT,
    **_CRABS,
    "record_id": _names("crab id, specimen id, crab no, crab number, occurrence id") + _RECORD,
}
EFFORT = BOTH | {"traps": BOTH["traps"] + _QUANTITY, "record_id": _RECORD}
CATCH = {
    **_PLACE,
    **_CRABS,
    "count": BOTH["count"] + _QUANTITY,
    "record_id": BOTH["record_id"],
    "set_id": (*_PLACE["set_id"], "parent global id"),
}
SIZE_AT_AGE = {
    **_SIZE,
    **_SPECIES,
    "age": _names("age years, age yr, age yrs, age y, age in years"),
    "age_months": _names("age mo, age in months"),
    "age_days": _names("age d, age in days"),
    "year": _names("yr, capture year, collection year, year index"),
    "date": _PLACE["pull_date"] + _PLACE["check_date"] + _PLACE["date"],
}
MARK_RECAPTURE = {
    **_PLACE,
    **_SOAK,
    **_SIZE,
    **_SPECIES,
    "tag": _names("tag id, tag number, tag num, tag no, mark id"),
    "recapture": _names("recap, recaptured, is recapture"),
}
COLUMNS = sorted({*BOTH, *SIZE_AT_AGE, *MARK_RECAPTURE} - {"soak", "effort"})

# The patterns below are for folded text: small letters and digits only.
_GREEN = (
    r"(european|euro|e)?greencrabs?|europeangreen|crab(european)?green|"
    r"egcs?|gc|(carcinus|c)maenas|carcinus|cama|carmae|xmb"
)
_COUNTED = r"(count|total|tot|sum|number|num|no|n|of|catch|caught|captured|removed|trapped|qty|all|crabs?)*"
GREEN_CRAB = re.compile(rf"({_GREEN})+|green|europeanshorecrab|crabevert|carcinusmaenas(linnaeus|l)(1758)?|107381")
"""The last is its number in the World Register of Marine Species."""
GREEN_COUNT = re.compile(rf"{_COUNTED}({_GREEN})+{_COUNTED}")
DETAIL_COUNT = rf"{_COUNTED}({_GREEN})?{_COUNTED}({{}})({_GREEN})?{_COUNTED}"
"""A pattern for the number of green crabs of the kind that is put in its braces."""
PART_COUNT = re.compile(DETAIL_COUNT.format("(a?live|dead)?(fe)?males?(a?live|dead)?|m|f|u|unsexed|unk(nown)?(sex)?"))
LIVE_COUNT, DEAD_COUNT = (
    re.compile(DETAIL_COUNT.format(state)) for state in ("a?live", "(found)?dead|mortalit(y|ies)")
)
NTH_SIZE = re.compile(rf"({_GREEN})?(male|female|m|f|crab|cw|size|width){{1,3}}(no)?\d\d?(cw|size|width|mm)*")
_SEX, _WIDTH = r"(males?|females?|m|f)", r"(cw|size|(carapace)?width)s?"
SEXED_SIZE = re.compile(rf"({_GREEN})?({_SEX}{_WIDTH}|{_WIDTH}(mm)?{_SEX})(mm)?")
EDIT_STAMP = re.compile(r"(creation|created|(last)?edit(ed)?)date\d?")
"""When ArcGIS stored a record, which may be long after the trapping."""
MOULT = re.compile(r"(crab|empty)?(mou?lts?|exuviae?|shellonly)(shell|only)?")
EMPTY_TRAP = re.compile(r"none|empty(trap)?|trapempty|no(catch|crabs?|egc|greencrabs?|animals?)|nothing|zero|0")
LOST_TRAP = re.compile(
    r"(trap|pot|gear)?(was)?(lost|stolen|not(retrieved|recovered|checked|found|set|fished|fishing|deployed))"
    r"(trap|pot|gear)?|(trap|pot|gear)(was)?(missing|gone)|missing(trap|pot|gear)"
)
SETTING = re.compile(r"(trap)?(set|setting|deploy(ed|ment)?)")
CHECKING = re.compile(r"(trap)?(check(ed)?|reset|rebait(ed)?|serviced?|and)+")
PULLING = re.compile(r"(trap)?(pull(ed)?|retriev(e|ed|al)|haul(ed)?|remov(e|ed|al)|lift(ed)?)")

STATION, CODE = "station|sub|traploc", "code|id$|no$|num|abbr"
BAY = "bay$|estuar|waterbod|embay|region|harbou?r|lagoon|inlet"
"""How the words start in a header of places within a site, of their codes, and of places that hold sites."""
YES, NO = ("y", "yes", "true", "x"), ("n", "no", "false", "none", "non", "nee")
PUT_BACK = "releas|rel$|returned|putback"
"""How the words start in a header of crabs that were released."""
GREEN_WORDS = _words("egc cama carcinus maenas xmb greencrab gc green invasive")
GEARS_OR_ANIMALS = _words("shrimp prawn minnow crayfish crawfish")
OTHER_ANIMALS = _words(
    "dungeness dungy rock redrock graceful hairy shore purple kelp hermit helmet spider jonah blue lady asian mud "
    "cancer metacarcinus magister productus gracilis hemigrapsus pugettia pagurus telmessus callinectes lobster "
    "sculpin staghorn leptocottus fish stickleback gunnel goby perch eel flounder sole snail whelk periwinkle "
    "mummichog pipefish star bycatch native other heor henu mema capr megr lear pupr pugr pahi tech gaac"
)
PLACE_WORDS = _words(
    "bay cove creek lagoon harbor harbour inlet spit river slough point arm flat marsh beach island estuary sound "
    "channel marina pond lake basin"
)
ANIMAL_WORDS = _words(
    "sex gender male female gravid egg ovigerous berried color colour ventral weight wt mass g gram molt moult shell "
    "hardness limb leg claw chela abdomen abdominal injury injured damage missing regenerating parasite barnacle "
    "condition stage maturity age mark tag recap recapture fate disposition alive dead photo picture sample specimen "
    "vial dna note comment remark observation initial observer recorder measurer entered edited editor created "
    "creation creator edit modified updated added uploaded submitted processed frozen qa qc verified uuid guid rank "
    "kingdom phylum class order family genus taxon scientific common authorship basis occurrence"
)
"""Headers with these words describe an animal or the record of it."""
SETTING_WORDS = _words(
    "temp temperature c celsius sal salinity ppt psu ph oxygen do turbidity conductivity secchi depth elevation "
    "height tide tidal moon wind rain weather cloud wave air habitat substrate vegetation eelgrass cover percent "
    "distance spacing mesh opening bait crew staff volunteer people person team vessel boat cost mile km m ft week "
    "julian doy yday season quarter period cpue rate per mean avg average median min max sd se ratio id code key ref "
    "index fid page row permit version zone area region district utm easting northing x y lat latitude lon long "
    "longitude gps waypoint accuracy precision uncertainty usability recruit unnamed year visit trip survey event "
    "largest smallest worked round session occasion cruise project phase cumulative running ytd"
)
"""Headers with these words describe the circumstances, or label something: they measure neither effort nor catch."""
