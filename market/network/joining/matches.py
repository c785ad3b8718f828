"""Every way in which columns of a trace match columns of a site list, whatever they are called."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, permutations, product

from market.inputs.labels import Label, is_distinctive, names_area, names_cell, plain_id
from market.network.ids import Lookup, SiteIds
from market.network.joining.packed import CELLS_PER_STATION, with_parts
from market.network.network import Network

_SEPARATORS = "-_/.: "
_MOST_ALIKE = 12


@dataclass(frozen=True, eq=False)
class Match:
    ours: tuple[Label, ...]
    """The trace's column, or two together."""
    theirs: tuple[Label, ...]
    """The site list's."""
    sites_of: dict[int, tuple[int, ...]]
    """For each series that has any."""
    guessed: bool = False
    """Whether an id was cut in two, where nothing shows that it has two parts."""

    @cached_property
    def sites(self) -> set[int]:
        return {site for sites in self.sites_of.values() for site in sites}

    @property
    def size(self) -> tuple[int, int]:
        return len(self.sites), len(self.sites_of)

    @cached_property
    def groups(self) -> dict[str, list[int]]:
        """The series that have each of the ids that matched."""
        found = defaultdict(list)
        for series in self.sites_of:
            found["/".join(label.plain[series] for label in self.ours)].append(series)
        return found

    @cached_property
    def by_site(self) -> dict[tuple[int, ...], list[int]]:
        """The series of each site, or of the sites that share them."""
        found = defaultdict(list)
        for series, sites in self.sites_of.items():
            found[sites].append(series)
        return found

    @cached_property
    def distinctive(self) -> bool:
        def stands_out(name: str) -> bool:
            return any(map(is_distinctive, name.split("/")))

        return not self.guessed and 2 * sum(map(stands_out, self.groups)) > len(self.groups)

    def contradicts(self, other: "Match") -> bool:
        return any(
            set(sites).isdisjoint(other.sites_of.get(series, sites))
            for series, sites in self.sites_of.items()
        )

    def __str__(self) -> str:
        ours, theirs = (" with ".join(map(str, side)) for side in (self.ours, self.theirs))
        return f"the trace's {ours} and the sites' {theirs}"


def _found(lookup: Lookup, *spellings: list) -> dict[int, tuple[int, ...]]:
    """Each series' sites, by the first of its spellings that is known."""
    return {
        n: lookup[name] for names in reversed(spellings) for n, name in enumerate(names) if name in lookup
    }


class Matcher:
    def __init__(self, network: Network) -> None:
        ids = network.ids or SiteIds(network.operator[:0], [], network.operator)
        self._ids = replace(ids, labels=with_parts(ids.labels))
        self._names = Label("site", network.sites, main=True)
        operators = [network.operators[number] for number in network.operator[ids.site].tolist()]
        self._operators = Label("operator", operators)
        self._lookups: dict[Label, Lookup] = {}

    @cached_property
    def _main(self) -> tuple[Label, Lookup]:
        """A site's name in a run, its id and its eNodeB's number are one list, so a trace may mix them."""
        ids, names = self._ids, self._names
        mains = [label for label in ids.labels if label.main]
        lookup: Lookup = {name: (site,) for site, name in enumerate(names.plain)}
        exact: Lookup = {name: (site,) for site, name in enumerate(names.cells)}
        for label in reversed(mains):
            lookup |= ids.lookup(label.plain)
            exact |= ids.lookup(label.cells)
        return mains[0] if mains else names, lookup | exact

    def _lookup(self, label: Label) -> Lookup:
        if label not in self._lookups:
            sound = self._ids.identifies(label.plain)
            self._lookups[label] = self._ids.lookup(label.plain) if sound else {}
        return self._lookups[label]

    def _pairs(self, first: Label, second: Label) -> Lookup:
        pairs = [(a, b) if a and b else "" for a, b in zip(first.plain, second.plain, strict=True)]
        return self._ids.lookup(pairs) if self._ids.identifies(pairs) else {}

    def shared_ids(self, labels: list[Label]) -> list[str]:
        """Ids that a trace has too, but that several sites have."""
        main = self._main[0]
        if main is self._names:
            return []
        ambiguous = main.values - self._ids.lookup(main.plain).keys()
        return sorted({name for label in labels for name in label.values & ambiguous if is_distinctive(name)})

    def within_scope(self, match: Match, labels: list[Label]) -> Match:
        """Without the series that have a site's id, but under another operator or in another area.

        A cut may leave only one of the sites that share an id, while the trace has them all.
        """
        scopes = [(ours, self._operators) for ours in labels if ours.values & self._operators.values]
        if not match.distinctive or names_cell(match.ours[0].title):
            areas = [[each for each in side if names_area(each.title)] for side in (labels, self._ids.labels)]
            scopes += product(areas[0], areas[1])
        sites_of = dict(match.sites_of)
        for ours, theirs in scopes:
            known = set(zip(self._ids.site.tolist(), theirs.plain, strict=True))
            for group in match.groups.values():
                fitting = {n for n in group if (match.sites_of[n][0], ours.plain[n]) in known}
                for series in set(group) - fitting if fitting else ():
                    sites_of.pop(series, None)
        return replace(match, sites_of=sites_of)

    def single(self, labels: list[Label]) -> Iterator[Match]:
        main, lookup = self._main
        for ours in labels:
            yield Match((ours,), (main,), _found(lookup, ours.cells, ours.plain))
            for theirs in self._ids.labels:
                if not theirs.main and not ours.values.isdisjoint(theirs.values):
                    yield Match((ours,), (theirs,), _found(self._lookup(theirs), ours.plain))

    def double(self, labels: list[Label]) -> Iterator[Match]:
        """Two columns of each file, such as an operator and its own number for a site."""
        alike = [
            (ours, theirs)
            for ours in labels
            for theirs in (self._operators, *self._ids.labels)
            if 2 * len(ours.values & theirs.values) >= min(len(ours.values), len(theirs.values)) > 0
            and len(theirs.values) > 1
        ]
        for (one, first), (other, second) in combinations(alike[:_MOST_ALIKE], 2):
            if one is not other and first is not second:
                pairs = list(zip(one.plain, other.plain, strict=True))
                yield Match((one, other), (first, second), _found(self._pairs(first, second), pairs))

    def spliced(self, labels: list[Label]) -> Iterator[Match]:
        """A station and a sector that one file has in two columns, and the other in one."""
        yield from self._split(labels)
        mains = [label for label in labels if label.main and label.values]
        for one, other in permutations(mains, 2):
            pairs = list(zip(one.plain, other.plain, strict=True))
            spellings = [[f"{a}{mark}{b}" for a, b in pairs] for mark in ("", *_SEPARATORS)]
            spellings.append([_cell_number(a, b) for a, b in pairs])
            for theirs in self._ids.labels:
                for names in spellings:
                    if not theirs.values.isdisjoint(names):
                        yield Match((one, other), (theirs,), _found(self._lookup(theirs), names))

    def by_prefix(self, labels: list[Label]) -> Iterator[Match]:
        """Cells that are named after their station, as NORD_1 and NORD2 after NORD."""
        for ours in labels:
            stems = [[a for a, _, guessed in _halves(name) if not guessed] for name in ours.plain]
            known = {stem for row in stems for stem in row}
            for theirs in self._ids.labels:
                if not theirs.values.isdisjoint(known):
                    lookup = self._lookup(theirs)
                    longest = [max(filter(lookup.__contains__, row), key=len, default="") for row in stems]
                    yield Match((ours,), (theirs,), _found(lookup, longest), guessed=True)

    def _split(self, labels: list[Label]) -> Iterator[Match]:
        holders = defaultdict(list)
        for label in self._ids.labels:
            for name in label.values if len(label.values) > 1 else ():
                holders[name].append(label)
        for ours in labels if holders else ():
            found: dict[tuple[Label, Label, bool], dict[str, tuple[str, str]]] = defaultdict(dict)
            for name in sorted(ours.values):
                for a, b, guessed in _halves(name):
                    for first in holders.get(a, ()):
                        for second in holders.get(plain_id(b), ()):
                            if first is not second:
                                found[first, second, guessed][name] = (a, plain_id(b))
            for (first, second, guessed), halves in sorted(found.items(), key=lambda f: -len(f[1]))[:3]:
                pairs = [halves.get(name) for name in ours.plain]
                yield Match((ours,), (first, second), _found(self._pairs(first, second), pairs), guessed)


def _cell_number(station: str, sector: str) -> str:
    """LTE numbers a cell by its eNodeB and its sector."""
    numbers = all(part.isdecimal() and len(part) < 10 for part in (station, sector))
    return str(int(station) * CELLS_PER_STATION + int(sector)) if numbers else ""


def _halves(name: str) -> Iterator[tuple[str, str, bool]]:
    """The stations and sectors that a name could be made of, and whether the cut is a mere guess."""
    if name.isdecimal() and 5 <= len(name) < 12:
        yield str(int(name) // CELLS_PER_STATION), str(int(name) % CELLS_PER_STATION), False
    for cut in range(1, min(len(name), 80)):
        station, sector = name[:cut], name[cut:]
        if sector[0] in _SEPARATORS:
            yield (station.lstrip("0") if station.isdecimal() else station), sector[1:], False
        elif len(sector) <= 2 and is_distinctive(station):
            yield station, sector, station[-1].isdecimal() == sector[0].isdecimal()
