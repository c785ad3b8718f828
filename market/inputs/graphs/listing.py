"""Pairs of sites as a file lists them, and the conflict graph that they make."""

import math
import re
from array import array
from dataclasses import dataclass, field

import numpy as np

from market.auction.graph import ConflictGraph, Flags, Floats, Indices
from market.errors import InputError
from market.inputs import limits
from market.inputs.account import listed, name_key
from market.inputs.labels import Label
from market.inputs.tables.table import Table, words
from market.wording import counted

SHARE_THRESHOLD = 0.05
"""Where weights are shares, such as of a cell's area that is disturbed, this much is a conflict."""
_FALLING = re.compile(r"\b(c 2 i|c i|cir|sinr|sir|dist|distance|pathloss|loss|isolation|km|metres|meters)\b")


@dataclass(frozen=True)
class PairChoices:
    """What the user has said about a file of pairs."""

    columns: str | None = None
    weight: str | None = None
    threshold: float | None = None
    at_most: bool = False

    @property
    def weighs(self) -> bool:
        return self.weight is not None or self.threshold is not None


@dataclass(frozen=True, eq=False)
class WeightedPairs:
    """Every pair that the file gave a weight, whether it conflicts or not."""

    pairs: Indices
    """Rows of two sites' numbers. A pair may come several times, as once for each pair of its cells.
    They are in the file's own direction, unless the reader sorts."""
    weights: Floats
    """Infinite for a pair that must be kept apart."""
    title: str


@dataclass(frozen=True, eq=False)
class NamedGraph:
    sites: list[str]
    graph: ConflictGraph
    weighted: WeightedPairs | None = None
    places: Floats | None = None
    """Each site's x and y, in the file's own unit."""
    label_sites: list[int] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)
    """Other names that the file has for its sites, with a cell for each of `label_sites`."""


def falls_with_harm(title: str) -> bool:
    """Whether a smaller weight is the worse one, as with a distance or a carrier-to-interference ratio."""
    return bool(_FALLING.search(" ".join(words(title))))


def is_comment(cells: list[str]) -> bool:
    return cells[0].startswith(("#", "%", "```"))


class Listing:
    def __init__(self, table: Table, choices: PairChoices) -> None:
        self.table, self.choices = table, choices
        self.sites: list[str] = []
        self._numbers: dict[str, int] = {}
        self._keys: dict[str, int] = {}
        self._ends, self._weights = array("i"), array("d")

    def site(self, name: str, *, exact: bool = False) -> int:
        """A site's number, which is new if its name is."""
        if not exact and name.endswith(".0") and name[:-2].isdecimal():
            name = name[:-2]  # As a column of numbers with gaps is exported.
        if name not in self._numbers:
            number = self._keys.setdefault(name if exact else name_key(name), len(self.sites))
            if number == len(self.sites):
                self.sites.append(name)
                limits.check_count(self.table.name, len(self.sites), "sites", limits.MAX_SITES)
            else:
                self.table.account.note("Names that differ only in case or width were taken for one site.")
                if self.table.options.sorts:
                    self.sites[number] = min(self.sites[number], name)
            self._numbers[name] = number
        return self._numbers[name]

    def add(self, one: int, other: int, weight: float = math.nan) -> None:
        self._ends.extend((one, other))
        self._weights.append(weight)
        # Each conflict may be listed both ways.
        limits.check_count(self.table.name, len(self._weights) // 2, "conflicts", limits.MAX_CONFLICTS)

    def add_row(self, one: int, other: int, line: int, weight: float = math.nan) -> None:
        self.table.account.rows += 1
        if one == other:
            self.table.account.skip("joining a site to itself", [line])
        else:
            self.add(one, other, weight)

    def refuse_choices(self, kind: str, *, weighted: bool = False) -> None:
        given: dict[str, object] = {"pair_columns": self.choices.columns}
        if not weighted:
            given |= {"weight_column": self.choices.weight, "threshold": self.choices.threshold}
        for key, value in given.items():
            if value is not None:
                raise InputError(
                    f"{self.table.name}: {self.table.options.setting(key)} has no meaning for {kind}. Leave "
                    "it out."
                )

    def _conflicting(self, weights: Floats, title: str) -> Flags:
        account, setting, choices = self.table.account, self.table.options.setting, self.choices
        threshold = choices.threshold
        if threshold is None:
            if choices.at_most or not ((weights >= 0) & ((weights <= 1) | np.isinf(weights))).all():
                raise InputError(
                    f"{self.table.name}: the weights in {listed([title])} run from {weights.min():g} to "
                    f"{weights.max():g}. Say which are conflicts with {setting('threshold')}."
                )
            threshold = SHARE_THRESHOLD
        kept = (weights <= threshold if choices.at_most else weights >= threshold) | np.isposinf(weights)
        account.note(
            f"A pair conflicts if {listed([title])} is at {'most' if choices.at_most else 'least'} "
            f"{threshold:g}, either way round, as it is in {kept.sum():,} of {counted(len(kept), 'row')}; "
            f"{setting('threshold')} sets that."
        )
        if falls_with_harm(title) and not choices.at_most:
            account.warn(f"If a lower {listed([title])} is worse, set {setting('conflict_if')} to at-most.")
        if len(kept) and not kept.any():
            account.warn(f"No pair conflicts: the weights run from {weights.min():g} to {weights.max():g}.")
        return kept

    def graph(self, title: str = "", *, weigh: bool = False, tell_repeats: bool = True) -> NamedGraph:
        """`title` is that of the weights, which decide the conflicts only if `weigh` is set."""
        table = self.table
        if not self.sites:
            raise InputError(f"{table.name}: there are no sites in it.")
        table.account.warn_of_twins(self.sites)
        if self.choices.at_most and not weigh:
            setting = table.options.setting
            raise InputError(f"{table.name}: {setting('conflict_if')} needs {setting('threshold')}.")
        pairs, weights = np.array(self._ends, dtype=np.int32).reshape(-1, 2), np.array(self._weights)
        conflicts = pairs[self._conflicting(weights, title)] if weigh else pairs
        graph = ConflictGraph.from_edges(len(self.sites), conflicts)
        limits.check_count(table.name, len(graph.indices) // 2, "conflicts", limits.MAX_CONFLICTS)
        if tell_repeats and (repeats := len(conflicts) - len(graph.indices) // 2):
            table.account.note(
                f"Merged {counted(repeats, 'row')} that repeated a conflict, either way round."
            )
        known = ~np.isnan(weights)
        weighted = WeightedPairs(pairs[known], weights[known], title) if known.any() else None
        return NamedGraph(self.sites, graph, weighted)
