"""How well the scores of one run told the careless from the careful."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from market.auction.graph import Flags, Floats
from market.results.run import Run
from market.scenario.units import HOUR
from market.study.analyses.measuring import ratio
from market.study.analyses.observations import Observation, curve
from market.study.statistics.survival import Survival, kaplan_meier

MOST_POINTS = 60


@dataclass(frozen=True)
class Scores:
    """The table of scores as times × participants."""

    hours: Floats
    values: Floats
    careless: Flags
    first_harm: Floats
    """The hour of each participant's first anomaly, or infinity."""
    wrongly_blamed: Flags

    @property
    def honest(self) -> Flags:
        return np.asarray(~self.careless.any(axis=0))

    @property
    def exposed(self) -> Flags:
        """Careless, and past a first anomaly. Before that, nothing could give it away."""
        return self.careless & (self.hours[:, None] > self.first_harm)


def scores_of(run: Run) -> Scores:
    table, anomalies = run.reputation, run.anomalies
    times, first_rows = np.unique(table.time, return_index=True)
    count = int((table.time == 0).sum())
    rows = first_rows[:, None] + np.arange(count)
    # A site may have the name of a seller, so it takes the role too to say who is meant.
    everyone = pd.MultiIndex.from_frame(table[["role", "participant"]].head(count))
    harms = anomalies[anomalies.kind != "false_report"]
    of_sites = ["spill", "not_vacated"] if run.scenario.supply.scope == "site" else ["spill"]
    roles = np.where(harms.kind.isin(of_sites), "site", "seller")
    first_harm = np.full(count, np.inf)
    np.minimum.at(first_harm, _rows(everyone, roles, harms.culprit), harms.time.to_numpy() / HOUR)
    wrong = anomalies[anomalies.verdict == "wrong"]
    blamed = np.isin(np.arange(count), _rows(everyone, wrong.blamed_role, wrong.blamed))
    # Where sites sell, their operator has a score that nothing touches, and would pad the counts.
    operators = run.sites.provider.unique() if run.scenario.supply.scope == "site" else []
    acting = ~everyone.isin([("seller", name) for name in operators])
    values, careless = (table[name].to_numpy()[rows[:, acting]] for name in ("reputation", "careless"))
    return Scores(times / HOUR, values, careless, first_harm[acting], blamed[acting])


def _rows(everyone: pd.MultiIndex, roles: Any, names: Any) -> Any:
    return everyone.get_indexer(list(zip(roles, names, strict=True))) if len(names) else np.zeros(0, int)


def observe_scores(run: Run, mark: float) -> Iterator[Observation]:
    if not run.scenario.reputation.enabled and (run.reputation.reputation == 1).all():
        return
    scores, s = scores_of(run), run.summary
    honest, marked = scores.honest, scores.values < mark
    spans = {
        "detect": time_to_detect(scores, mark),
        "recover_reformed": recovery_after_reform(scores, mark),
        "recover_honest": recovery_of_honest(scores, mark),
    }
    for name, survival in spans.items():
        yield from curve(name, "remaining", survival, s["hours"])
    harmful, detected = scores.exposed.any(axis=0), (marked & scores.exposed).any(axis=0)
    last = np.flatnonzero(scores.careless.any(axis=1))[-1:]
    figures = {
        "hours_between_records": run.scenario.output.reputation_every / HOUR,
        "careless": float((~honest).sum()),
        "harmful_share": ratio(harmful.sum(), (~honest).sum()),
        "detected_share": ratio(detected.sum(), harmful.sum()),
        "wrong_verdict_share": ratio(s["wrong_verdicts"], s["verdicts"]),
        "honest_wrongly_blamed_share": ratio((honest & scores.wrongly_blamed).sum(), honest.sum()),
        "honest_marked_share": ratio(marked[:, honest].any(axis=0).sum(), honest.sum()),
        "honest_time_marked_share": ratio(marked[1:, honest].sum(), marked[1:, honest].size),
        "separation": _separation(scores, last[0], scores.careless[last[0]]) if len(last) else None,
    }
    for measure, value in figures.items():
        yield "scoring", "", measure, value
    for row in range(0, len(scores.hours), -(-len(scores.hours) // MOST_POINTS)):
        day, now = repr(float(scores.hours[row] / 24)), scores.values[row]
        yield "scores", day, "careless", ratio(now[~honest].sum(), (~honest).sum())
        yield "scores", day, "careful", ratio(now[honest].sum(), honest.sum())
        yield "scores", day, "separation", _separation(scores, row, scores.careless[row])


def time_to_detect(scores: Scores, mark: float) -> Survival:
    """From the first anomaly to the first score under the mark; censored at a reform or the end."""
    return _until(scores.values < mark, scores.exposed, scores.first_harm, scores.hours)


def recovery_after_reform(scores: Scores, mark: float) -> Survival:
    """For those under the mark at the first record after they reformed, until they are back at it."""
    reformed = ~scores.careless & ~scores.honest
    first = reformed.argmax(axis=0)
    watched = reformed & (scores.values[first, np.arange(len(first))] < mark)
    return _until(scores.values >= mark, watched, scores.hours[first], scores.hours)


def recovery_of_honest(scores: Scores, mark: float) -> Survival:
    """Each spell that a participant who was never careless spent under the mark."""
    under = (scores.values[:, scores.honest] < mark).T.astype(np.int8)
    steps = np.diff(under, axis=1, prepend=0, append=0)
    began, ended, last = np.nonzero(steps == 1)[1], np.nonzero(steps == -1)[1], len(scores.hours) - 1
    return kaplan_meier(scores.hours[np.minimum(ended, last)] - scores.hours[began], ended <= last)


def _until(happens: Flags, watched: Flags, since: Floats, hours: Floats) -> Survival:
    cases, seen = watched.any(axis=0), happens & watched
    last_watched = len(hours) - 1 - watched[::-1].argmax(axis=0)
    end = np.where(seen.any(axis=0), seen.argmax(axis=0), last_watched)
    return kaplan_meier((hours[end] - since)[cases], seen[:, cases].any(axis=0))


def _separation(scores: Scores, row: int, careless: Flags) -> float | None:
    """The area under the ROC curve: the chance that a careless one scores below an honest one."""
    low, high = scores.values[row, careless], np.sort(scores.values[row, scores.honest])
    not_above = (np.searchsorted(high, low, "left") + np.searchsorted(high, low, "right")).sum() / 2
    return ratio(len(low) * len(high) - not_above, len(low) * len(high))
