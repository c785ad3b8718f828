"""Keeping a mechanism's layout from round to round, and making again only what has changed."""

from collections.abc import Callable
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from market.auction.da2.groups import first_fit_groups, heaviest_groups
from market.auction.da2.layout import Layout, lay_out, seats
from market.auction.da2.partition import without_absent
from market.auction.da2.workspace import new_room
from market.auction.draws import SEED_MASK
from market.auction.graph import Floats, Indices
from market.auction.round import Round

Grouping = Literal["first fit", "largest", "prior"]
_NOTHING = (None,) * 7


class Planner:
    """Gives each round its layout, which depends on that round alone and on none of its bids or asks."""

    def __init__(
        self,
        subgraphs: Callable[[Round], Indices],
        grouping: Grouping,
        regroup_every: int,
        *,
        tuned: bool = False,
        splits: bool = False,
    ) -> None:
        """`subgraphs` may read the graph, regions, lots and subgraphs; if `tuned`, its prior and reserve.

        If `splits`, a subgraph that loses a site falls into the pieces that are still connected.
        """
        self._subgraphs, self._grouping, self._regroup_every = subgraphs, grouping, regroup_every
        self._tuned, self._splits = tuned, splits
        self._seen: tuple[object, ...] = _NOTHING
        self._drawn: tuple[object, ...] = ()

    def layout(self, round: Round) -> Layout:
        graph, regions, lots, present, subgraphs, groups, beliefs = self._seen
        if not (  # Spelt out, because this runs every round.
            round.graph is graph
            and round.regions is regions
            and (round.lots is lots or (subgraphs is not None and lots and round.lots))
            and round.subgraphs is subgraphs
            and (not self._tuned or subgraphs is not None or (round.prior, round.reserve) == beliefs)
        ):
            self._partition(round)
            self._lay_out(round)
        elif round.present is not present or round.groups is not groups:
            self._lay_out(round)
        if round.groups is None:
            epoch = round.number // self._regroup_every if self._regroup_every else 0
            drawn = round.seed, epoch, round.prior if self._grouping == "prior" else None
            if drawn != self._drawn:
                self._group(round, epoch)
                self._drawn = drawn
        return self._layout

    def _partition(self, round: Round) -> None:
        """With every site in service, so that one that comes back finds all as it was."""
        self._seen = _NOTHING  # In case the round is refused half way.
        size = len(round.graph)
        self._regions = _per_buyer("regions", round.regions.of_buyer if round.regions else None, size)
        _per_buyer("subgraphs", round.subgraphs, size)
        self._whole = self._subgraphs(round)
        # Absent neighbours count, so that a site going down leaves the groups of other subgraphs alone.
        self._cut_edges = round.graph.degrees - round.graph.within(self._whole).within(self._regions).degrees

    def _lay_out(self, round: Round) -> None:
        size, subgraphs = len(round.graph), self._whole
        groups, present = _per_buyer("groups", round.groups, size), np.ones(size, np.bool_)
        if round.present is not None:
            present = _per_buyer("present", round.present, size) > 0
            subgraphs = without_absent(round.graph, subgraphs, present) if self._splits else subgraphs
        layout, inner = lay_out(round.graph, subgraphs, self._regions, present, groups)
        if round.groups is not None and len(inner.within(groups).indices):
            raise ValueError("round.groups puts two conflicting buyers in one group")
        self._layout, self._seat = layout, seats(layout.buyer, size)
        self.subgraph = np.array(subgraphs, np.int32)
        self._inner, self.room = inner, tuple(new_room(layout))
        beliefs = round.prior, round.reserve
        self._seen = (
            round.graph,
            round.regions,
            round.lots,
            round.present,
            round.subgraphs,
            round.groups,
            beliefs,
        )
        self._drawn = ()

    def _group(self, round: Round, epoch: int) -> None:
        layout, seed = self._layout, round.seed & SEED_MASK
        subgraphs = self._inner.indptr, self._inner.indices, layout.buyer, layout.subgraph_start
        if self._grouping == "first fit":
            order, group = first_fit_groups(*subgraphs, self._cut_edges, seed, epoch)
        else:
            values = self._prior_values(round) if self._grouping == "prior" else np.ones(len(round.graph))
            order, group = heaviest_groups(*subgraphs, values, seed, epoch)
        self._layout = Layout(self._seat.take(order), group.take(layout.buyer), *layout[2:])

    def _prior_values(self, round: Round) -> Floats:
        """Expected bids, discounted on the cut. Otherwise the merge drops most of what the prior gains."""
        expected = np.asarray(round.prior.expected, np.float64)
        if expected.shape != (len(round.graph),) or not (np.isfinite(expected) & (expected >= 0)).all():
            raise ValueError("round.prior.expected needs a finite value of at least 0 for each buyer")
        return expected / (1 + self._cut_edges)


def _per_buyer(name: str, given: NDArray[np.generic] | None, size: int) -> Indices:
    """Kernels do not check their indices, so what a caller gives is checked here."""
    numbers = np.zeros(size, np.int32) if given is None else np.array(given, np.int32)
    if numbers.shape != (size,) or (numbers < 0).any():
        raise ValueError(f"round.{name} needs an entry for each buyer, and none below 0")
    return numbers
