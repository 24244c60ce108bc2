"""Which site each row is from, and which sites are read."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from fitting.records.ledger import Ledger, leave_out
from fitting.records.mapping import IGNORE
from fitting.records.questions import choices, listed
from fitting.records.rows.place_columns import place_columns
from fitting.records.rows.species import MOST_ASKED
from fitting.records.tables import Table
from fitting.records.tables.names import label_key, without_remarks
from greencrab_env.support.errors import InputError
from greencrab_env.support.settings import suggestion

SiteNames: TypeAlias = str | Iterable[str] | None

IGNORED, NOT_CHOSEN, UNNAMED = "the mapping ignores this site", "another site", "no site"
ELSEWHERE = (IGNORED, NOT_CHOSEN, UNNAMED)


class Place(NamedTuple):
    site: str  # after the mapping's grouping
    location: str  # the finest place named
    reason: str  # why it is not read, if it is not


def _keys(name: str) -> list[str]:
    """A name's key, then the same without any remark in brackets."""
    return [label_key(spelling) for spelling in (name, without_remarks(name).strip()) if spelling]


def _only(names: set[str]) -> str:
    return min(names) if len(names) == 1 else ""


def site_names(site: SiteNames) -> list[str]:
    return [site] if isinstance(site, str) else [str(name) for name in site or ()]


class Places:
    """Reads the sites of the effort first. A sheet of crabs alone then finds its sites among those."""

    def __init__(self, ledger: Ledger, wanted: Sequence[str] = ()) -> None:
        self.ledger, self.wanted = ledger, {label_key(name): name for name in wanted}
        ledger.places |= set(self.wanted)
        self._spelt: dict[str, str] = {}
        self._trapped: dict[str, set[Place]] = {}  # by the key of any name that the effort gives them
        self._homes: dict[str, dict[str, str]] = {}  # by a name's key, the wider places in which it is found
        self._chosen_in: dict[str, dict[str, str]] = {}  # the same for wanted names, each written in full
        self._unnamed = False

    def _distinct(self, table: Table) -> tuple[list[tuple[str, ...]], np.ndarray]:
        """The distinct rows of the place columns, and which one each row is."""
        columns = [part.text("site") for part in table.each("site") or [table]]
        names = pd.DataFrame(dict(enumerate(columns)))
        codes = names.groupby(list(names), sort=False, observed=True).ngroup().to_numpy()
        return list(names.drop_duplicates().itertuples(index=False, name=None)), codes

    def _label(self, name: str) -> str:
        return self._spelt.setdefault(label_key(name), name)

    def _bay(self, names: Sequence[str]) -> str:
        said = [self.ledger.setting("sites", name, without_remarks(name)) for name in names if name]
        return IGNORE if IGNORE in said else next(filter(None, said), "")

    def _site(self, name: str, home: str) -> str:
        """A site's label. A name that is found in several bays takes its `home` bay's in brackets."""
        key, homes = label_key(name), self._homes.get(label_key(name), ())
        if not home:
            return self._label(name)
        return self._spelt.setdefault(
            f"{key}/{label_key(home)}", f"{name} ({home})" if len(homes) > 1 else self._label(name)
        )

    def read_sets(self, table: Table, rows: pd.DataFrame) -> None:
        """Give rows a `site`, a `location`, and a `place` number that tells all their names apart."""
        distinct, codes = self._distinct(table)
        layout = place_columns(table, distinct)
        columns = [{key for name in column for key in _keys(name)} for column in zip(*distinct, strict=True)]
        # A wanted name counts in the first column that has it: site 7 is not station 7 of another site.
        sought = {key: next((at for at, keys in enumerate(columns) if key in keys), None) for key in self.wanted}
        for names in distinct:
            for name, home in layout.homes(names):
                self._homes.setdefault(label_key(name), {}).setdefault(label_key(home), home)
        places = []
        for names in distinct:
            bay, homes, first = self._bay(names), layout.homes(names), next(filter(None, names), "")
            site = self._label(bay) if bay not in ("", IGNORE) else self._site(first, dict(homes).get(first, ""))
            in_full = {label_key(f"{name} ({home})") for name, home in homes}
            named = [key for key, at in sought.items() if at is not None and key in _keys(names[at])]
            chosen = named or label_key(bay) in sought or not in_full.isdisjoint(sought)
            reason = IGNORED if bay == IGNORE else "" if chosen or not sought else NOT_CHOSEN if site else UNNAMED
            station = names[layout.station] if layout.station else ""
            places.append(place := Place(site, self._label(station) or site, reason))
            self._unnamed |= not site
            for key in {key for name in (*names, site) for key in _keys(name)} | in_full:
                self._trapped.setdefault(key, set()).add(place)
            for name, home in homes:
                if label_key(name) in named and not bay:
                    self._chosen_in.setdefault(label_key(name), {})[label_key(home)] = f"{name} ({home})"
        self._assign(rows, places, codes)
        keys = np.array(["/".join(map(label_key, names)) for names in distinct], object)
        rows["place"] = pd.factorize(keys)[0][codes]
        if any(doubts := layout.miscoded(distinct, np.bincount(codes))):
            rows["miscoded"] = np.array(doubts, object)[codes]

    def read_crabs(self, table: Table, rows: pd.DataFrame, trapped: pd.Series) -> None:
        """As `read_sets`, in the effort's names. A row is `placed` if its names settle whether it is read."""
        distinct, codes = self._distinct(table)
        places, placed, strangers = [], [], []
        needed = set(codes[trapped & (rows["set_id"] == "")])
        for code, names in enumerate(distinct):
            bay = self._bay(names)
            known = [found for name in (*names, bay) if (found := self._find(name))]
            among = set.intersection(*known) or known[0] if known else set()
            site, location, reason = ({place[part] for place in among} for part in range(3))
            gone = IGNORED if bay == IGNORE else min(reason, default="")
            places.append(Place(_only(site), _only(location), gone))
            placed.append(reason == {""})
            if any(names) and not known and not gone and code in needed:
                strangers.append(next(filter(None, names)))
        self._assign(rows, places, codes)
        rows["place"], rows["placed"] = codes, np.array(placed, bool)[codes]
        if not self._trapped and any(place.reason for place in places):
            self.ledger.notes.append(
                f"{table.name} has crabs at ignored sites, but the effort names no sites: all of it counts."
            )
        if strangers and self._trapped:
            self._ask_about(table, strangers, any(place.site for place in places))

    def _find(self, name: str) -> set[Place]:
        return next((self._trapped[key] for key in _keys(name) if key in self._trapped), set())

    def _ask_about(self, table: Table, strangers: list[str], others_agree: bool) -> None:
        if self._unnamed or not others_agree:
            self.ledger.notes.append(
                f"{table.name}: the effort does not name {listed(strangers)}, so traps and dates decide."
            )
            return
        for name in strangers[:MOST_ASKED]:
            fates = {IGNORE: "leave out its crabs"} | {site: f"it is part of {site}" for site in self._sites()[:30]}
            rows = pd.concat([part.text("site") == name for part in table.each("site")], axis=1).any(axis=1)
            text = f'crabs were trapped at "{name}", where the effort has no set. What is it?'
            table.ask(table.headers["site"], text, choices(("sites", name), fates), ("sites", name), rows)

    def _sites(self) -> list[str]:
        return sorted({place.site for places in self._trapped.values() for place in places} - {""})

    @staticmethod
    def _assign(rows: pd.DataFrame, places: list[Place], codes: np.ndarray) -> None:
        site, location, reason = (
            pd.Series(column[codes], rows.index, object) for column in np.array(places, object).reshape(-1, 3).T
        )
        rows["site"], rows["location"] = site, location
        leave_out(rows, reason != "", reason)

    def check_wanted(self) -> None:
        """Refuse a wanted site at which no trap was set, or whose name is that of several places."""
        for key, name in self.wanted.items():
            if len(found := self._chosen_in.get(key, {})) > 1:
                raise InputError(f'"{name}" names several places. Choose among {listed(found.values(), 30)}.')
            if not self._trapped:
                raise InputError(
                    f'The site "{name}" cannot be chosen, as the effort has no column of sites. '
                    'Add one, or name it in a mapping file: [columns] "ITS HEADER" = "site".'
                )
            if key not in self._trapped:
                sites = {site.lower(): site for site in self._sites()}
                hint = suggestion(name, sites) if len(sites) <= 100 else f"It has {listed(sites.values(), 100)}."
                raise InputError(f'The effort has no site "{name}". {hint}')
