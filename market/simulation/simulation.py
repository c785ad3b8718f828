"""A simulation: SimPy processes that can start from a state at any time."""

from collections.abc import Callable
from dataclasses import replace

import simpy

from market.errors import InputError
from market.network.radio.rules import has_physics
from market.scenario.events import Event
from market.scenario.scenario import MAX_EVENTS, Scenario
from market.scenario.units import format_duration
from market.simulation.conduct import faults, verdicts
from market.simulation.conduct.interference import Air
from market.simulation.demand.load import draw_day
from market.simulation.instants import Process
from market.simulation.journal import Journal
from market.simulation.market import Market, complete_older, first_state
from market.simulation.processes import auctioneer, hours, investment
from market.simulation.processes.incumbents import come_and_go
from market.simulation.processes.script import Script
from market.simulation.state import State
from market.simulation.trading import outcomes
from market.simulation.trading.waits import OPEN, end_open_waits
from market.simulation.world.world import World


class Simulation:
    """Give it a stored `state` to carry on from there. How `advance` is called never changes a result."""

    def __init__(self, world: World, state: State | None = None, logged: bool = True) -> None:
        self.script = Script(world.scenario, world)
        policy = self.script.policy_after(state.events_done if state else 0)
        self.state = state or first_state(world, policy)
        complete_older(self.state, world)
        today = draw_day(world, self.state.day, self.state.noise, self.state.burst_until)
        self.journal = Journal(world.sites, logged)
        air = Air(world, self.state) if has_physics(world.network, world.scenario.radio) else None
        self.market = Market(world, self.state, self.journal, policy, today, air)
        self.script.gather_crowds(self.market)
        if state is None:
            self.market.partition()
            hours.record_scores(self.market, 0)
            self.journal.log.info("start", time=0, seed=world.scenario.seed, sites=world.sites)
        self._start_processes()

    @property
    def scenario(self) -> Scenario:
        """As it began, with any injected events. The rules in force are `market.policy.settings`."""
        return self.market.world.scenario

    @property
    def done(self) -> bool:
        return self.scenario.horizon is not None and self.state.now >= self.scenario.horizon

    def advance(self, until: int) -> None:
        """Play everything before `until`, or before the horizon if that is sooner."""
        until = min(until, self.scenario.horizon or until)
        if until > self.state.now:
            self._env.run(until)
            self.state.now = until

    def advance_to_round(self) -> bool:
        """Play on until a round has its true bids and waits to be cleared, or else to the horizon.

        A state in which a round is open cannot be stored.
        """
        market, env, end = self.market, self._env, self.scenario.horizon
        assert end is not None
        market.stepped, market.round_is_open = True, False
        while not market.round_is_open and env.peek() < end:
            env.step()
        self.state.now = int(env.now) if market.round_is_open else end
        return market.round_is_open

    def inject(self, event: Event) -> None:
        """Add an event to the scenario, which then repeats the run exactly. A bad one changes nothing."""
        scenario, now = self.scenario, self.state.now
        if event.at < now:
            raise InputError(f"at: {format_duration(event.at)} is past; the run is at {format_duration(now)}")
        if len(scenario.events) >= MAX_EVENTS:
            raise InputError(f"events: a run takes at most {MAX_EVENTS:,}")
        scenario = scenario.model_copy(update={"events": (*scenario.events, event)})
        world = replace(self.market.world, scenario=scenario)
        self.script, self.market.world = Script(scenario, world), world
        self._start_processes()

    def finish(self) -> None:
        """Close the books now, counting the waits and reports that are still open. Nothing may follow."""
        market, state, journal = self.market, self.state, self.journal
        if state.now > state.hour_start:
            hours.close_hour(market, state.now)
            hours.record_scores(market, state.now)
        if state.now > state.year_start:
            hours.close_year(market, state.now)
        if state.pending:
            outcomes.close_round(market, state.now, handoffs=0)
        for anomaly in state.reports:
            verdicts.record(market, anomaly, "pending")
        state.open_waits = int((state.waits["rounds"] > 0).sum())
        journal.ended_waits = end_open_waits(
            state.waits, state.now, OPEN, journal.room_for_waits(), journal.ended_waits
        )
        journal.log.info("finish", time=state.now, rounds=state.rounds)

    def hidden_state(self) -> list[str]:
        """A warning for each plug-in that has kept any since this simulation was made."""
        policies = [self.script.first_policy, *(cue.policy for cue in self.script.cues), self.market.policy]
        watches = [policy.watches for policy in dict.fromkeys(policies) if policy.watches]
        return list(dict.fromkeys(warning for each in watches for warning in each.warnings()))

    def _start_processes(self) -> None:
        self._env = env = simpy.Environment(self.state.now)
        market = self.market
        plans = faults.cause_faults, auctioneer.hold_rounds
        planners = [env.process(self._replanning(plan)) for plan in plans]

        def replan() -> None:
            for planner in planners:
                planner.interrupt()

        env.process(hours.keep_time(env, market, self.script))
        env.process(self.script.play(env, market, replan))
        if self.scenario.investment.enabled:
            env.process(investment.invest(env, market))
        if self.script.incumbents or self.state.visits:
            env.process(come_and_go(env, market, self.script.incumbents, replan))
        for fault in self.state.faults:
            env.process(faults.follow_fault(env, market, fault))
        for anomaly in self.state.reports:
            env.process(verdicts.follow_report(env, market, anomaly))

    def _replanning(self, plan: Callable[[simpy.Environment, Market], Process]) -> Process:
        """A scheduled event may change what a process is waiting for, so it starts again from the state."""
        while True:
            try:
                yield from plan(self._env, self.market)
            except simpy.Interrupt:
                continue
