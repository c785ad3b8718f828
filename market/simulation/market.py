"""A market in motion: the state, and what the processes derive from it and share."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from market.auction import checks
from market.auction.graph import Flags, Floats
from market.auction.round import NO_CHANNEL, Regions, Round
from market.scenario.units import DAY
from market.simulation.conduct.interference import Air
from market.simulation.demand.forecast import usual_at_start
from market.simulation.demand.load import Day, settled_noise
from market.simulation.demand.prior import draw_prior
from market.simulation.journal import Journal
from market.simulation.policy import Policy
from market.simulation.state import BOOKS, LEASE, TRADE, WAIT, Records, State
from market.simulation.trading.accounts import settle
from market.simulation.world.world import World


@dataclass(slots=True, eq=False)
class Market:
    """All but `state` can be made again from the scenario and `state`."""

    world: World
    state: State
    journal: Journal
    policy: Policy
    round: Round
    today: Day
    air: Air | None = None
    """None unless faults follow from physics."""
    stepped: bool = False
    """Whether each round waits, with the true bids in it, for someone outside to change them."""
    round_is_open: bool = False

    def settle(self, now: int) -> None:
        """Make up the accounts. Call it before a lease changes, and nowhere that depends on the wall clock:
        where a sum is split shows in its last digits."""
        state = self.state
        if now > state.settled:
            self._settle(now, state.sites, state.providers, state.trades, state.hour)
            state.settled = now

    def accounts_at(self, now: int) -> tuple[Records, Records]:
        """The sites and providers as `settle` would leave them, to be read. The state stays as it is."""
        state = self.state
        if now == state.settled:
            return state.sites, state.providers
        sites, providers, hour = _copy(state.sites), _copy(state.providers), _copy(state.hour)
        self._settle(now, sites, providers, state.trades[:0], hour)
        return sites, providers

    def _settle(self, now: int, sites: Records, providers: Records, trades: Records, hour: Records) -> None:
        state = self.state
        settle(
            sites, providers, state.leases, state.lots, state.channel, self.world.supply.owner, trades,
            self.today.loads, state.settled, now, hour, self.policy.terms,
        )  # fmt: skip

    def load_at(self, time: int) -> Floats:
        """Each site's load at a time today, or in the last step of yesterday."""
        step = (time - self.state.day * DAY) // self.world.scenario.demand.step
        return self.today.loads[step] if step >= 0 else self.state.last_load

    def lot_price(self) -> float:
        """The most that a lot is paid in this round."""
        if self.round.reserve is not None:
            return self.round.reserve
        choose = getattr(self.policy.mechanism, "lot_price", None) if self.round.lots else None
        return float(choose(self.round)) if choose else math.inf

    def lot_prices(self) -> Floats:
        """The same for each lot, since a mechanism may post each its own."""
        each, lots = getattr(self.policy.mechanism, "lot_prices", None), len(self.round.asks)
        prices = each(self.round) if each else np.full(lots, self.lot_price())
        return checks.array("The mechanism's lot_prices", prices, np.float64, lots)

    def participant(self, number: int) -> str:
        world = self.world
        return (
            world.network.sites[number]
            if number < world.sites
            else world.provider_names[number - world.sites]
        )


def _copy(records: Records) -> Records:
    """As bytes: NumPy would copy field by field."""
    return np.frombuffer(bytearray(records.view(np.uint8)), records.dtype)


def blank_round(world: World, policy: Policy, state: State) -> Round:
    """The one Round into which each round's figures are written."""
    settings, supply = policy.settings, world.supply
    bidders, lots = len(state.leases), len(state.lots)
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
        held=state.channel,
        lots=supply.covers,
    )
    set_supply(round, world, policy, state.sites["barred"])
    return round


def set_supply(round: Round, world: World, policy: Policy, barred: NDArray[np.int64]) -> None:
    """Say where each channel is to be had, and at what price. `barred` has a site's lost channels as bits."""
    settings, covers = policy.settings, world.supply.covers
    if covers is None:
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


def first_state(world: World, policy: Policy) -> State:
    sites, providers, lots = world.blank_records()
    leases = np.zeros(world.sites * world.slots, LEASE)
    leases["next_channel"] = NO_CHANNEL
    noise, burst_until = settled_noise(world)
    usual, days_seen, last_load = usual_at_start(world)
    careless = world.draw_careless()
    return State(
        sites=sites,
        providers=providers,
        leases=leases,
        lots=lots,
        channel=np.full(len(leases), NO_CHANNEL, dtype=np.int32),
        trades=np.zeros((world.sellers, len(providers)), TRADE),
        waits=np.zeros(world.sites, WAIT),
        hour=np.zeros(1, BOOKS),
        totals=np.zeros(1, BOOKS),
        noise=noise,
        burst_until=burst_until,
        last_load=last_load,
        usual=usual,
        days_seen=days_seen,
        careless=careless,
        ever_careless=careless.copy(),
        scores=np.ones(len(careless)),
        evidence=np.array(policy.rule.start(len(careless)), dtype=np.float64),
        verdicts=np.zeros(len(careless)),
        subgraphs=np.zeros(0, dtype=np.int32),
        congestion=np.zeros(world.sites),
    )
