"""The hourly process: close the hour's books and the year's, update the scores, and draw each day's load."""

import numpy as np
import simpy

from market.auction.graph import Floats
from market.errors import MarketError
from market.kernels import bare_kernel, kernel
from market.scenario.units import DAY, HOUR, YEAR
from market.simulation.conduct.reputation import FLOOR
from market.simulation.demand.forecast import learn
from market.simulation.demand.load import draw_day
from market.simulation.instants import At, Process, Stage
from market.simulation.market import Market
from market.simulation.processes.script import Script
from market.simulation.state import Records
from market.simulation.trading.accounts import provider_costs, provider_gains

YEAR_FIGURES = ("demand", "lost", "short_hours", "built", "build_cost", "cost", "gain")


def keep_time(env: simpy.Environment, market: Market, script: Script) -> Process:
    state = market.state
    while True:
        now = state.hour_start + HOUR
        yield At(env, now, Stage.DEMAND)
        close_hour(market, now)
        if now % market.world.scenario.output.reputation_every == 0:
            record_scores(market, now)
        if now % YEAR == 0:
            close_year(market, now)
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


def close_year(market: Market, now: int) -> None:
    """Write each provider's row of the year, or of the part of it that was played. Close the hour first."""
    state, sites, providers = market.state, market.state.sites, market.state.providers
    of_sites = [sites[name] for name in ("demand", "lost", "short_hours", "steps_built", "build_cost")]
    so_far = np.array(
        [
            *(np.bincount(sites["provider"], each, minlength=len(providers)) for each in of_sites),
            provider_costs(sites, providers),
            provider_gains(sites, providers),
        ]
    )
    figures = so_far - (state.before_this_year if state.before_this_year.size else 0)
    market.journal.add_block("years", state.year_start // YEAR + 1, np.full(len(providers), now), *figures)
    state.year_start, state.before_this_year = now, so_far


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
    weekday, policy = (state.day + world.first_weekday) % 7, market.policy
    learn(state, ended.loads, weekday, policy.settings.forecast.learning, policy.terms["trend"][0])
    state.last_load, state.noise, state.burst_until = ended.loads[-1].copy(), ended.noise, ended.burst_until
    state.day += 1
    market.today = draw_day(world, state.day, state.noise, state.burst_until)
