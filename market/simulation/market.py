"""A market in motion: the state, and what the processes derive from it and share."""

from dataclasses import dataclass, field

import numpy as np

from market.auction.graph import Floats
from market.auction.round import Round
from market.scenario.units import DAY
from market.simulation.conduct.interference import Air
from market.simulation.demand.forecast import usual_at_start
from market.simulation.demand.load import Day, settled_noise
from market.simulation.journal import Journal
from market.simulation.policy import Policy
from market.simulation.state import BOOKS, TRADE, WAIT, Records, State
from market.simulation.trading.accounts import settle
from market.simulation.trading.auctions import Auction
from market.simulation.trading.building import add_savings, first_plans
from market.simulation.trading.leases import clear_sold_lots, no_leases, no_sales
from market.simulation.trading.roaming import roam
from market.simulation.world.world import World


@dataclass(slots=True, eq=False)
class Market:
    """All but `state` can be made again from the scenario and `state`."""

    world: World
    state: State
    journal: Journal
    policy: Policy
    today: Day
    air: Air | None = None
    """None unless faults follow from physics."""
    stepped: bool = False
    """Whether each round waits, with the true bids in it, for someone outside to change them."""
    round_is_open: bool = False
    auctions: dict[bool, Auction] = field(default_factory=dict)
    """By whether it is for a term. Each is made when it is first needed."""
    auction: Auction = field(init=False)
    """That of the round that is open, or else of the last."""

    def __post_init__(self) -> None:
        self.auction = self.main_auction()

    @property
    def round(self) -> Round:
        return self.auction.round

    def auction_for(self, term: bool) -> Auction:
        if term not in self.auctions:
            self.auctions[term] = Auction(self.world, self.policy, self.state, term)
        return self.auctions[term]

    def main_auction(self) -> Auction:
        return self.auction_for(term=bool(self.policy.settings.auction.term))

    def term_due(self) -> int | None:
        """When the next round that ends every lease is due. A trace has no past on its first day."""
        if self.state.term_end:
            return self.state.term_end
        return (DAY if self.world.replay else 0) if self.policy.settings.auction.term else None

    def lease_length(self, now: int) -> int:
        """How long the leases of the round that is open are expected to last."""
        if self.auction.for_term:
            term = self.policy.settings.auction.term
            return term - now % term
        due, window = self.term_due(), self.policy.short_window
        return window if due is None or due <= now else min(window, due - now)

    def partition(self) -> None:
        """Ask the mechanism for its subgraphs, and keep them: a resumed run needs the same."""
        found = self.main_auction().subgraphs()
        self.state.subgraphs = np.zeros(0, np.int32) if found is None else found
        for auction in self.auctions.values():
            auction.round.subgraphs = found

    def settle(self, now: int) -> None:
        """Make up the accounts. Call it before capacity changes, and nowhere that depends on the wall clock:
        where a sum is split shows in its last digits."""
        state = self.state
        if now > state.settled:
            self._settle(now, state.sites, state.providers, state.trades, state.hour)
            if len(state.twin):
                add_savings(self.world, state, self.today.loads, now, self.policy.terms)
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
        state, supply, loads, terms = self.state, self.world.supply, self.today.loads, self.policy.terms
        roamed = None
        if (hosts := self.world.hosts) is not None:
            roamed = roam(
                sites, state.unleased, hosts.indptr, hosts.indices, loads, 1.0, state.settled, now, terms
            )
        settle(
            sites, state.unleased, providers, state.leases, supply.lots, state.sales, supply.owner, trades,
            loads, roamed, state.settled, now, hour, terms,
        )  # fmt: skip

    def load_at(self, time: int) -> Floats:
        """Each site's load at a time today, or in the last step of yesterday."""
        step = (time - self.state.day * DAY) // self.world.scenario.demand.step
        return self.today.loads[step] if step >= 0 else self.state.last_load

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


def first_state(world: World, policy: Policy) -> State:
    sites, providers = world.blank_records()
    bidders, lots = world.sites * world.slots, len(world.supply.lots)
    noise, burst_until = settled_noise(world)
    usual, days_seen, last_load = usual_at_start(world)
    careless = world.draw_careless()
    return State(
        sites=sites,
        providers=providers,
        leases=no_leases(bidders),
        sales=no_sales(lots),
        pending_leases=no_leases(bidders),
        pending_sales=no_sales(lots),
        faults_on=np.zeros(bidders, np.int32),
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
        twin=sites.copy() if world.scenario.investment.enabled else sites[:0].copy(),
        plans=first_plans(world),
    )


def complete_older(state: State, world: World) -> None:
    """A state of an older format lacks what follows from the world, and marks that by a `built` of NaN."""
    if np.isnan(state.sites["built"]).any():
        blank = world.blank_records()[0]
        for column in "built", "lot_size", "own", "is_keeper":
            state.sites[column] = blank[column]
        clear_sold_lots(state.sites, world.supply.lots, state.sales)
