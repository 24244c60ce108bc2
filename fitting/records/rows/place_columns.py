"""How a sheet's several columns of places relate: a bay, its site, the site's code and a station."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from fitting.records.columns.samples import CellSample
from fitting.records.columns.vocabulary import BAY, CODE, STATION
from fitting.records.tables import Table
from fitting.records.tables.names import label_key
from greencrab_env.support.arrays import Ints

Names = tuple[str, ...]


class PlaceColumns(NamedTuple):
    """Positions among a row's names. The site's is 0, which here stands for a column that the sheet lacks."""

    bay: int
    code: int
    station: int

    def homes(self, names: Names) -> list[tuple[str, str]]:
        """Each of a row's names that lies within another, and that other."""
        pairs = [(names[0], names[self.bay])] * bool(self.bay) + [(names[self.station], names[0])] * bool(self.station)
        return [(name, home) for name, home in pairs if name and home and label_key(name) != label_key(home)]

    def miscoded(self, distinct: Sequence[Names], rows: Ints) -> list[str]:
        """For each of these names, held by so many `rows`, what is wrong if its code is mostly another site's."""
        keys = [(label_key(names[0]), label_key(names[self.code])) for names in distinct]
        by_code: dict[str, Counter[str]] = {}
        for (site, code), number in zip(keys, rows, strict=True):
            if site and code:
                by_code.setdefault(code, Counter())[site] += number
        usual = {code: sites.most_common(1)[0][0] for code, sites in by_code.items()}
        spelt = {site: names[0] for (site, _), names in zip(keys, distinct, strict=True)}
        coded = set(usual.values())
        doubts = [
            f'at "{names[0]}" have the code "{names[self.code]}", which is mostly that of "{spelt[usual[code]]}"'
            if site in coded and usual.get(code, site) != site
            else ""
            for (site, code), names in zip(keys, distinct, strict=True)
        ]
        # Codes that are often shared number the places within each site.
        return doubts if 3 * rows[[bool(doubt) for doubt in doubts]].sum() < rows.sum() else []


def place_columns(table: Table, distinct: Sequence[Names]) -> PlaceColumns:
    """Judge by the headers, and by which of the `distinct` rows of names lie within which."""
    samples = [CellSample(table, header) for header in table.claims.get("site", ())[1:]]
    sites = len({label_key(names[0]) for names in distinct})
    bay = code = station = 0
    most = sites
    for at, sample in enumerate(samples, 1):
        pairs = {(label_key(names[0]), label_key(names[at])) for names in distinct if names[at]}
        homes = Counter(site for site, _ in pairs)
        nested = 2 * sum(number == 1 for number in homes.values()) > len(homes)
        if sample.named(STATION):
            station, most = at, len(distinct) + 1
        elif sample.named(CODE) and len({name for _, name in pairs}) < 2 * sites:
            code = code or at
        elif sample.named(BAY) or (nested and len({name for _, name in pairs}) < sites):
            bay = bay or at
        elif len(pairs) >= most:
            station, most = at, len(pairs) + 1
    return PlaceColumns(bay, code, station)
