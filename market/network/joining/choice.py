"""Of the ways in which a trace matches the sites, the one to believe."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from market.errors import InputError
from market.inputs.account import listed
from market.inputs.labels import (
    Label,
    names_area,
    names_cell,
    names_id,
    names_station,
    plain_id,
)
from market.inputs.tables.table import words
from market.inputs.traces.grid import Trace
from market.network.joining.matches import Match, Matcher
from market.network.joining.packed import with_parts
from market.network.network import Network
from market.wording import counted

_MOST_CELLS = 12
"""More series than this with one small number are sectors of many stations, and not cells of one."""
_OPERATOR = re.compile(r"(?i)operat|provider|\bmno\b")
_NAME_THEM = "Name the two columns that hold the same ids with sites.id_column and trace.id"


@dataclass(frozen=True)
class Join:
    """How a trace's series were matched to the sites."""

    sites: int
    """The sites that have a series of their own."""
    series: int
    """The series that belong to a site."""
    unmatched_sites: list[str]
    """They were dealt series at random."""
    unmatched_series: list[str]
    by: str
    """The columns that matched, in words. Empty if none did."""


def _same_title(match: Match) -> bool:
    return [words(label.title) for label in match.ours] == [words(label.title) for label in match.theirs]


def _are_ids(match: Match) -> bool:
    """Whether the titles say that both sides are ids, which small numbers cannot show by themselves."""
    ours = all(label.main or names_station(label.title) for label in match.ours)
    theirs = all(
        label.main or names_station(label.title) or names_cell(label.title) for label in match.theirs
    )
    titled = _same_title(match) and any(names_id(label.title) for label in match.ours)
    return not match.guessed and ((ours and theirs) or titled)


def _beyond_chance(match: Match) -> bool:
    """Small numbers match by chance, and the more surely the more densely a column holds them."""
    ours, theirs = match.ours[0].values, match.theirs[0].values
    if match.guessed or len(match.theirs) > 1:
        return 2 * len(match.sites_of) > len(match.ours[0].cells) and len(match.sites) > 1
    numbers = [int(name) for name in theirs if name.isdecimal() and len(name) < 19]
    density = len(numbers) / (max(numbers) - min(numbers) + 1) if numbers else 1
    most = len(match.groups) >= 0.9 * min(len(ours), len(theirs))
    return len(match.groups) > 1 and (ours == theirs or (most and density ** len(match.groups) < 1e-3))


def _trust(match: Match) -> tuple[bool, int, int]:
    """What the user said, then what the values show, then what the titles suggest."""
    chosen = all(any(label.chosen for label in side) for side in (match.ours, match.theirs))
    chosen |= match.theirs[0].chosen and _are_ids(match) and names_station(match.ours[0].title)
    stations = sum(names_station(side[0].title) for side in (match.ours, match.theirs))
    titles = 2 * _same_title(match) + stations + (match.theirs[0].main and match.distinctive)
    return chosen, 2 if match.distinctive else int(_are_ids(match)), titles + 4 * match.theirs[0].chosen


class _Judge:
    def __init__(self, trace: Trace, network: Network, join: str) -> None:
        self._trace, self._network, self._insists = trace, network, join == "id"
        self.labels = with_parts(trace.labels)

    def is_enough(self, match: Match) -> bool:
        if not (match.distinctive or _are_ids(match)):
            return self.covers_half(match) and _beyond_chance(match)
        stations = all(names_station(side[0].title) for side in (match.ours, match.theirs))
        plain = match.distinctive or stations or _same_title(match)
        return self._insists or self.covers_half(match) or (plain and len(match.groups) >= 3)

    def covers_half(self, match: Match) -> bool:
        sites, series = match.size
        return 2 * sites >= len(self._network.sites) or 2 * series >= len(self._trace.keys)

    def crowding(self, match: Match) -> str:
        """How a match would put the series of several stations on one site, if it would."""
        broad = len(match.groups) > 1 and 2 * len(match.sites) >= len(self._network.sites)
        by_station = any(names_station(label.title) for label in match.ours)
        # Two stations may share a mast, but a town or a vendor that matches is no site.
        broad &= any(label.main or names_id(label.title) for label in match.ours)
        if (match.distinctive and broad) or (by_station and (match.distinctive or _same_title(match))):
            return ""
        stations = [label for label in self.labels if names_station(label.title)]
        groups = list(match.groups.values())
        if not match.distinctive and all(names_cell(label.title) for label in match.theirs):
            # Stations 1, 2 and 3 are not the sectors 1, 2 and 3 of one site.
            groups = list(match.by_site.values())
        elif by_station and len(match.ours[0].values) > 1:
            return ""
        named = by_station or (match.distinctive and names_id(match.ours[0].title))
        for group in sorted(groups, key=len, reverse=True):
            site = listed([self._network.sites[match.sites_of[group[0]][0]]])
            for label in stations:
                if len(names := sorted({label.cells[series] for series in group} - {""})) > 1:
                    return f"the series of {len(names):,} stations ({listed(names, 3)}) on the site {site}"
            if len(group) > max(_MOST_CELLS, len(match.groups)) and not named:
                return f"{len(group):,} series on the site {site}"
        return ""

    def sound(self, matches: list[Match]) -> list[Match]:
        return [match for match in matches if self.is_enough(match) and not self.crowding(match)]


def _best(matches: list[Match], trace: Trace) -> Match:
    best = max(matches, key=lambda match: (_trust(match), match.size))
    for rival in filter(best.contradicts, matches):
        if _trust(rival) == _trust(best) and len(rival.sites) >= 0.8 * len(best.sites):
            raise InputError(
                f"{trace.name}: {best} match, and so do {rival}, but they give series to different sites. "
                f"{_NAME_THEM}."
            )
        settled = _trust(best)[0] or (best.distinctive and not rival.distinctive)
        if not settled and rival.size >= best.size:
            trace.account.warn(f"{_sentence(rival)} match too, and would give series to other sites.")
    # A cell that the site list lacks still belongs to its station, so the fullest that agrees is taken.
    allies = [match for match in matches if match is best or _extends(match, best)]
    return max(allies, key=lambda match: (match.size, _sharpness(match), match is best))


def _extends(match: Match, best: Match) -> bool:
    """Whether a match that is trusted less agrees with the best one, and has more to offer."""
    common = match.sites_of.keys() & best.sites_of.keys()
    if not _trust(match)[1] or 2 * len(common) <= len(best.sites_of) or best.contradicts(match):
        return False
    if best.distinctive and not (match.distinctive or _same_title(match) or match.theirs[0].main):
        return False
    more = len(match.sites) > len(best.sites) or _sharpness(match) > _sharpness(best)
    return more or _trust(match) >= _trust(best) or names_station(match.ours[0].title)


def _sharpness(match: Match) -> int:
    """A cell's own antenna is better than a share of its station's."""
    return len(match.sites_of) - sum(map(len, match.sites_of.values()))


def _sentence(match: Match) -> str:
    return "T" + str(match)[1:]


def _check_sums(match: Match, trace: Trace, network: Network, labels: list[Label]) -> None:
    """What is added up for a site must be its cells, and not several measures or operators."""
    if trace.doubtful_columns:
        for group in match.groups.values():
            if len(titles := sorted({trace.keys[series][-1] for series in group})) > 1:
                raise InputError(
                    f"{trace.name}: the columns {listed(titles)} would be added up for each site. Name the "
                    'traffic with trace.value, or set trace.shape to "wide" if each is a part of it.'
                )
    operators = set(map(plain_id, network.operators))
    reused = not match.distinctive or names_cell(match.ours[0].title)
    for label in labels:
        apart = (
            label.values & operators or _OPERATOR.search(label.title) or (reused and names_area(label.title))
        )
        if apart and any(len({label.plain[n] for n in group}) > 1 for group in match.groups.values()):
            trace.account.warn(
                f"Series that have one id but differ in {label} were added up for one site. If they are not "
                "its cells, give the site list that column too, or keep one value with trace.where."
            )


def choose_match(trace: Trace, network: Network, join: str) -> Match | None:
    judge, matcher, warn = _Judge(trace, network, join), Matcher(network), trace.account.warn

    def scoped(matches: Iterable[Match]) -> list[Match]:
        return [matcher.within_scope(match, judge.labels) for match in matches if match.sites_of]

    found = scoped(matcher.single(judge.labels))
    sound = judge.sound(found)
    if not any(match.distinctive and len(match.sites) == len(network.sites) for match in sound):
        more = [*matcher.double(judge.labels)]
        if not any(match.distinctive or _same_title(match) for match in sound):
            more += [*matcher.spliced(judge.labels), *matcher.by_prefix(judge.labels)]
        sound += judge.sound(scoped(more))
    if sound:
        best = _best(sound, trace)
        _check_sums(best, trace, network, judge.labels)
        if not (best.distinctive or (_are_ids(best) and (join == "id" or judge.covers_half(best)))):
            warn(
                f"{_sentence(best)} were joined, though they may match by chance. If they are "
                'unrelated, set trace.join to "deal".'
            )
        return best
    found.sort(key=lambda match: match.size, reverse=True)
    for match in found:
        if _trust(match)[1] and judge.is_enough(match):
            raise InputError(
                f"{trace.name}: joining {match} would put {judge.crowding(match)}. {_NAME_THEM}, or set "
                'trace.join to "deal" if the files are unrelated.'
            )
    if shared := matcher.shared_ids(judge.labels):
        warn(f"Several sites have each of the ids {listed(shared, 3)}. Give the trace a column of operators.")
    for match in found:
        if _trust(match)[1] and not judge.crowding(match):
            few = counted(len(match.sites), "site")
            warn(f'Only {few} had the id of a series; set trace.join to "id" to join them.')
            break
    return None


def summarise(match: Match | None, trace: Trace, network: Network) -> Join:
    sites, series = (match.sites, match.sites_of) if match else (set(), {})
    return Join(
        sites=len(sites),
        series=len(series),
        unmatched_sites=[name for site, name in enumerate(network.sites) if site not in sites],
        unmatched_series=[name for number, name in enumerate(trace.names) if number not in series],
        by=str(match or ""),
    )
