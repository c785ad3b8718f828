"""A kind of round, as its mechanism sees it: who is there, what is believed, and what is to be had."""

import math
from dataclasses import replace

import numpy as np

from market.auction import checks
from market.auction.graph import Flags, Floats, Indices
from market.auction.matching import Words
from market.auction.round import Regions, Round
from market.simulation.demand.prior import draw_prior, period_of
from market.simulation.policy import Policy
from market.simulation.state import State
from market.simulation.terms import terms_of
from market.simulation.trading.leases import mark_commitments, unmark_commitments
from market.simulation.world.world import World


class Auction:
    """The rounds for a term, or else the short ones. Each kind has its own mechanism and its own Round, into
    which each round's figures are written, so that what a mechanism caches is not lost as they take turns."""

    def __init__(self, world: World, policy: Policy, state: State, for_term: bool) -> None:
        self.for_term, self._world, self._settings = for_term, world, policy.settings
        self.mechanism = policy.term_mechanism if for_term and policy.term_mechanism else policy.mechanism
        self._trusted = policy.trusted
        self.terms = terms_of(policy.settings, world, for_term)
        bidders, lots = len(state.leases), len(state.sales)
        self._prepaid = np.zeros(lots, np.bool_)
        self._day, self._deliveries = state.day, state.deliveries
        self._period = period_of(world, policy.settings, state.day)
        self.round = Round(
            world.bidder_graph,
            bids=np.zeros(bidders),
            bidding=np.zeros(bidders, dtype=np.bool_),
            asks=np.zeros(lots),
            offering=np.zeros(lots, dtype=np.bool_),
            # Where they can be, views that follow the scores by themselves.
            buyer_weights=np.ones(bidders) if policy.weighs else state.scores[: world.sites],
            seller_weights=np.ones(lots) if policy.weighs else state.scores[world.sites :],
            prior=draw_prior(world, policy.settings, self._period, state.sites["built"], for_term),
            seed=policy.settings.seed,
            present=present_bidders(state),
            subgraphs=state.subgraphs if len(state.subgraphs) else None,
            held=state.channel.copy(),
        )
        self._closed: bytes | None = None
        self._set_supply(self.round, None)

    def renew(self, state: State) -> None:
        """Bring the prior and the supply up to date. Both follow from the state, whenever this is called."""
        world, settings, renewed = self._world, self._settings, False
        if state.day != self._day or state.deliveries != self._deliveries:
            period = period_of(world, settings, state.day)
            if renewed := period != self._period or state.deliveries != self._deliveries:
                self.round.prior = draw_prior(world, settings, period, state.sites["built"], self.for_term)
            self._day, self._period, self._deliveries = state.day, period, state.deliveries
        closed = state.sites["barred"] if state.visits else None
        if self.round.prepaid is not None:
            closed = state.sites["term_closed"] | state.sites["barred"]
        key = None if closed is None or not closed.any() else closed.tobytes()
        if key != self._closed or renewed:
            self._closed = key
            self._set_supply(self.round, closed if key else None)

    def open(self, state: State, within_term: bool) -> None:
        """Make the round ready for its bids. Within a term, what is leased for the term stays so."""
        world, committed = self._world, False
        if within_term:
            committed = mark_commitments(state, world.supply, world.network.graph, self._prepaid)
        elif state.term_end:
            unmark_commitments(state)
        self.round.prepaid = self._prepaid if committed else None
        self.renew(state)

    def subgraphs(self) -> Indices | None:
        """The mechanism's, if it has any. They outlast incumbents and terms, so it is shown all channels."""
        if not (find := getattr(self.mechanism, "subgraphs", None)):
            return None
        round = replace(self.round, subgraphs=None)
        self._set_supply(round, None)
        return np.array(find(round), dtype=np.int32)

    def lot_price(self) -> float:
        """The most that a lot is paid in this round."""
        if self.round.reserve is not None:
            return self.round.reserve
        choose = getattr(self.mechanism, "lot_price", None) if self.round.lots else None
        return float(choose(self.round)) if choose else math.inf

    def lot_prices(self) -> Floats:
        """The same for each lot, since a mechanism may post each its own."""
        each, lots = getattr(self.mechanism, "lot_prices", None), len(self.round.asks)
        prices = each(self.round) if each else np.full(lots, self.lot_price())
        return (
            prices if self._trusted else checks.array("The mechanism's lot_prices", prices, np.float64, lots)
        )

    def _set_supply(self, round: Round, closed: Words | None) -> None:
        """Say where each channel is to be had, and at what price. `closed` has a site's lost channels."""
        world, covers, price = self._world, self._world.supply.covers, self._settings.supply.price
        if not world.supply.by_site:  # A mechanism sees town-wide lots as sellers of whole channels.
            barred = np.zeros(world.sites, np.int64) if closed is None else closed
            round.reserve, round.regions = self._settings.auction.reserve, _regions(world, barred)
            return
        round.reserve, round.lots = None if price == "auto" else price, covers
        if closed is not None:
            if round.reserve is None and round.prior.lots is None:  # The price stays what it is without.
                round.reserve = self._one_price(round)
            kept = closed[covers.covered() // world.slots] >> covers.channel[covers.indices] & 1 == 0
            before = np.concatenate([[0], np.cumsum(kept)]).astype(np.int32)
            round.lots = replace(covers, indptr=before[covers.indptr], indices=covers.indices[kept])

    def _one_price(self, round: Round) -> float | None:
        """The price that the mechanism chooses for every lot. None if it has none, or one for each lot."""
        of_all, of_each = (getattr(self.mechanism, name, None) for name in ("lot_price", "lot_prices"))
        if of_all is None or (of_each and len(np.unique(of_each(round))) > 1):
            return None
        return price if math.isfinite(price := float(of_all(round))) else None


def _regions(world: World, barred: Words) -> Regions | None:
    """Where a channel is closed, the sellers' regions are cut further."""
    if world.regions is None and not barred.any():
        return None
    region = np.zeros(world.sites, np.int32) if world.regions is None else world.regions.of_buyer
    _, first, of_site = np.unique(
        np.column_stack([region, barred]), axis=0, return_index=True, return_inverse=True
    )
    owner = world.supply.owner
    free = barred[first] >> np.arange(len(owner))[:, None] & 1 == 0
    covered = np.ascontiguousarray(world.covered[owner][:, first] & free)
    return Regions(of_site.astype(np.int32).repeat(world.slots), covered)


def present_bidders(state: State) -> Flags | None:
    up = state.sites["up"]
    return None if up.all() else up.repeat(len(state.leases) // len(up))
