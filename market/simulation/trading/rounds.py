"""The Round that a mechanism is given: who is there, and where each channel is to be had."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from market.auction.graph import Flags
from market.auction.round import Regions, Round
from market.simulation.demand.prior import draw_prior
from market.simulation.market import Market
from market.simulation.policy import Policy
from market.simulation.state import State
from market.simulation.world.world import World


def blank_round(world: World, policy: Policy, state: State) -> Round:
    """The one Round into which each round's figures are written."""
    settings, supply = policy.settings, world.supply
    bidders, lots = len(state.leases), len(state.sales)
    round = Round(
        world.bidder_graph,
        bids=np.zeros(bidders),
        bidding=np.zeros(bidders, dtype=np.bool_),
        asks=np.zeros(lots),
        offering=np.zeros(lots, dtype=np.bool_),
        # Where they can be, views that follow the scores by themselves.
        buyer_weights=np.ones(bidders) if policy.weighs else state.scores[: world.sites],
        seller_weights=np.ones(lots) if policy.weighs else state.scores[world.sites :],
        prior=draw_prior(world, settings, state.day),
        seed=settings.seed,
        present=present_bidders(world, state),
        subgraphs=state.subgraphs if len(state.subgraphs) else None,
        held=state.channel.copy(),
        lots=supply.covers if supply.by_site else None,
    )
    set_supply(round, world, policy, state.sites["barred"])
    return round


def set_supply(round: Round, world: World, policy: Policy, barred: NDArray[np.int64]) -> None:
    """Say where each channel is to be had, and at what price. `barred` has a site's lost channels as bits."""
    settings, covers = policy.settings, world.supply.covers
    if not world.supply.by_site:  # A mechanism sees town-wide lots as sellers of whole channels.
        round.reserve, round.regions = settings.auction.reserve, _regions(world, barred)
        return
    round.reserve, round.lots = None if settings.supply.price == "auto" else settings.supply.price, covers
    if barred.any():
        if round.reserve is None:  # The prior knows of no incumbent, so the price stays what it is without.
            round.reserve = _one_price(policy, round)
        kept = barred[covers.covered() // world.slots] >> covers.channel[covers.indices] & 1 == 0
        before = np.concatenate([[0], np.cumsum(kept)]).astype(np.int32)
        round.lots = replace(covers, indptr=before[covers.indptr], indices=covers.indices[kept])


def _one_price(policy: Policy, round: Round) -> float | None:
    """The price that the mechanism chooses for every lot. None if it has none, or one for each lot."""
    of_all, of_each = (getattr(policy.mechanism, name, None) for name in ("lot_price", "lot_prices"))
    if of_all is None or (of_each and len(np.unique(of_each(round))) > 1):
        return None
    return price if math.isfinite(price := float(of_all(round))) else None


def _regions(world: World, barred: NDArray[np.int64]) -> Regions | None:
    """An incumbent's area cuts the sellers' regions further."""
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


def present_bidders(world: World, state: State) -> Flags | None:
    return None if state.sites["up"].all() else state.sites["up"].repeat(world.slots)


def partition(market: Market) -> None:
    """Ask the mechanism for its subgraphs, if it has any, and keep them: a resumed run needs the same."""
    find = getattr(market.policy.mechanism, "subgraphs", None)
    market.round.subgraphs = None
    if find:
        round = market.round
        if market.state.visits:  # The subgraphs outlast the incumbents.
            round = replace(round)
            set_supply(round, market.world, market.policy, np.zeros(market.world.sites, np.int64))
        market.round.subgraphs = np.array(find(round), dtype=np.int32)
    market.state.subgraphs = (
        np.zeros(0, np.int32) if market.round.subgraphs is None else market.round.subgraphs
    )
