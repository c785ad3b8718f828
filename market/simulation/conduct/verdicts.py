"""Reports of anomalies, and the auctioneer's imperfect verdicts on them."""

import math
from bisect import bisect_left
from itertools import accumulate

import simpy

from market.simulation.instants import At, Process, Stage
from market.simulation.market import Market
from market.simulation.state import NOBODY, Anomaly

DICE = 5
_REPORTED, _REPORTER, _DELAY, _RIGHT, _SCAPEGOAT = range(DICE)


def choose_reporter(market: Market, victims: list[int], dice: list[float]) -> int:
    silence = (1 - market.policy.settings.faults.report_chance) ** len(victims)
    return NOBODY if dice[_REPORTED] < silence else victims[int(dice[_REPORTER] * len(victims))]


def notice(env: simpy.Environment, market: Market, anomaly: Anomaly) -> None:
    """Count an anomaly as it begins, and see its report through if there is one."""
    market.state.hour["false_reports" if anomaly.culprit == NOBODY else "anomalies"][0] += 1
    if anomaly.culprit != NOBODY:
        market.journal.log.info(
            "anomaly",
            time=anomaly.time,
            anomaly=anomaly.number,
            culprit=market.participant(anomaly.culprit),
            victims=anomaly.victims,
        )
    if anomaly.reporter == NOBODY:
        record(market, anomaly, "unreported")
        return
    delay = -math.log1p(-anomaly.dice[_DELAY]) * market.policy.settings.faults.report_delay
    # A second at least, so that a report never falls in a stage that is already past.
    anomaly.verdict_at = anomaly.time + 1 + int(delay)
    market.state.reports.append(anomaly)
    env.process(follow_report(env, market, anomaly))


def follow_report(env: simpy.Environment, market: Market, anomaly: Anomaly) -> Process:
    yield At(env, anomaly.verdict_at, Stage.REPORTS + anomaly.number)
    state, blamed = market.state, _verify(anomaly, market.policy.settings.faults.accuracy)
    state.reports.remove(anomaly)
    if blamed == NOBODY:
        verdict = "dismissed" if anomaly.culprit == NOBODY else "missed"
    else:
        verdict = "right" if blamed == anomaly.culprit else "wrong"
        state.verdicts[blamed] += 1
        state.hour["verdicts"][0] += 1
        if verdict == "wrong":
            state.hour["wrong_verdicts"][0] += 1
    record(market, anomaly, verdict, blamed)
    market.journal.log.info(
        "verdict",
        time=anomaly.verdict_at,
        anomaly=anomaly.number,
        reporter=market.participant(anomaly.reporter),
        verdict=verdict,
        blamed=None if blamed == NOBODY else market.participant(blamed),
    )


def _verify(anomaly: Anomaly, accuracy: float) -> int:
    if anomaly.dice[_RIGHT] < accuracy:
        return anomaly.culprit
    mistakes = [suspect for suspect in (*anomaly.suspects, NOBODY) if suspect != anomaly.culprit]
    if not mistakes:
        return NOBODY
    place, innocent = anomaly.dice[_SCAPEGOAT] * len(mistakes), len(mistakes) - (mistakes[-1] == NOBODY)
    if anomaly.weights and place < innocent:  # The weights say who is blamed, and not whether anyone is.
        weights = dict(zip(anomaly.suspects, anomaly.weights, strict=True))
        steps = list(accumulate(weights[suspect] for suspect in mistakes[:innocent]))
        return mistakes[bisect_left(steps, place / innocent * steps[-1])]
    return mistakes[int(place)]


def record(market: Market, anomaly: Anomaly, verdict: str, blamed: int = NOBODY) -> None:
    careless = market.state.careless
    market.journal.rows["anomalies"].append(
        (anomaly, verdict, blamed, blamed != NOBODY and bool(careless[blamed]))
    )
