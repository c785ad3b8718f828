"""The hourly process: close the books, update the scores, and at midnight draw the next day's load."""

import numpy as np
import simpy

from market.auction.graph import Floats
from market.errors import MarketError
from market.kernels import bare_kernel, kernel
from market.scenario.units import DAY, HOUR
from market.simulation.conduct.reputation import FLOOR
from market.simulation.demand.forecast import learn
from market.simulation.demand.load import draw_day
from market.simulation.demand.prior import draw_prior, is_renewed
from market.simulation.instants import At, Process, Stage
from market.simulation.market import Market
from market.simulation.processes.script import Script
from market.simulation.state import Records
from market.simulation.trading.rounds import set_supply


def keep_time(env: simpy.Environment, market: Market, script: Script) -> Process:
    state = market.state
    while True:
        now = state.hour_start + HOUR
        yield At(env, now, Stage.DEMAND)
        close_hour(market, now)
        if now % market.world.scenario.output.reputation_every == 0:
            record_scores(market, now)
        if now % DAY == 0:
            _begin_day(market)
            script.gather_crowds(market)


def close_hour(market: Market, now: int) -> None:
    state = market.state
    market.settle(now)
    market.journal.rows["timeline"].append((state.hour_start, now, state.hour.tobytes()))
    clean_hours = _turn_page(state.hour, state.totals, state.sites, state.providers, state.verdicts)
    if market.policy.settings.reputation.enabled:
        _update_scores(market, (now - state.hour_start) / HOUR, clean_hours)
    state.verdicts.fill(0)
    state.hour_start = now


def record_scores(market: Market, now: int) -> None:
    market.journal.add_block("reputation", now, market.state.careless.copy(), market.state.scores.copy())


@kernel
def _turn_page(
    hour: Records, totals: Records, sites: Records, providers: Records, verdicts: Floats
) -> Floats:
    """Move the hour into the totals, and return each participant's lease time if it drew no verdict."""
    page, total = hour.view(np.float64), totals.view(np.float64)
    for k in range(len(page)):
        total[k] += page[k]
        page[k] = 0.0
    clean = np.empty(len(verdicts))
    for i in range(len(sites)):
        clean[i], sites[i].unscored_hours = sites[i].unscored_hours * (verdicts[i] == 0), 0.0
    for i in range(len(sites), len(verdicts)):
        seller = providers[i - len(sites)]
        clean[i], seller.unscored_hours = seller.unscored_hours * (verdicts[i] == 0), 0.0
    return clean


def _update_scores(market: Market, hours: float, clean_hours: Floats) -> None:
    state = market.state
    scores = market.policy.rule.update(state.evidence, hours, clean_hours, state.verdicts)
    if np.shape(scores) != state.scores.shape or not _copy_scores(np.asarray(scores, float), state.scores):
        rule = market.policy.settings.reputation.rule
        raise MarketError(f"reputation rule {rule} must return one score in (0, 1] for each participant")


@bare_kernel
def _copy_scores(new: Floats, scores: Floats) -> bool:
    for i in range(len(scores)):
        if not 0 < new[i] <= 1:
            return False
        scores[i] = max(new[i], FLOOR)
    return True


def _begin_day(market: Market) -> None:
    state, world, ended = market.state, market.world, market.today
    learn(state, ended.loads, (state.day + world.first_weekday) % 7, market.policy.settings.forecast.learning)
    state.last_load, state.noise, state.burst_until = ended.loads[-1].copy(), ended.noise, ended.burst_until
    state.day += 1
    market.today = draw_day(world, state.day, state.noise, state.burst_until)
    if is_renewed(market.policy.settings, state.day):
        market.round.prior = draw_prior(world, market.policy.settings, state.day)
        if state.visits:
            set_supply(market.round, world, market.policy, state.sites["barred"])
