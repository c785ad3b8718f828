"""The settings that tuning tries."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any

from market.errors import InputError
from market.scenario.knowledge import is_choice
from market.scenario.overrides import parse_value
from market.scenario.scenario import Scenario
from market.scenario.units import DAY, parse_duration
from market.study.request import StudyRequest
from market.study.terms import TERM, fits

TRIGGER = "auction.trigger"
LADDERS: dict[str, dict[str, Sequence[Any]]] = {
    "periodic": {
        "auction.interval": (
            *("1min", "2min", "5min", "10min", "15min", "20min", "30min", "45min", "1h", "90min"),
            *("2h", "3h", "4h", "6h", "8h", "12h", "1d", "2d", "7d"),
        )
    },
    "on-demand": {
        "auction.threshold": (0.05, 0.1, 0.15, 0.2, 0.3),
        "auction.min_gap": ("10min", "30min", "1h", "3h"),
    },
    "hybrid": {
        "auction.threshold": (0.1, 0.2, 0.3),
        "auction.min_gap": ("15min", "1h"),
        "auction.max_gap": ("2h", "6h"),
    },
}
# At a measured load congestion moves less, and rounds are worth holding less often.
_FORMAT_2_LADDERS: dict[str, dict[str, Sequence[Any]]] = {
    "periodic": LADDERS["periodic"],
    "on-demand": {
        "auction.threshold": (0.02, 0.05, 0.1, 0.15, 0.2),
        "auction.min_gap": ("15min", "1h", "3h", "8h"),
    },
    "hybrid": {
        "auction.threshold": (0.05, 0.1, 0.2),
        "auction.min_gap": ("30min", "3h"),
        "auction.max_gap": ("6h", "1d"),
    },
}
# Each is tried with every term, so there are fewer. Each term is a multiple of the one before.
_TERM_LADDERS: dict[str, dict[str, Sequence[Any]]] = {
    "periodic": {"auction.interval": ("15min", "1h", "2h", "4h", "8h", "1d")},
    "on-demand": {"auction.threshold": (0.05, 0.1, 0.2), "auction.min_gap": ("1h",)},
    "hybrid": {"auction.threshold": (0.1,), "auction.min_gap": ("1h",), "auction.max_gap": ("8h",)},
}
TERMS = ("round", "1d", "7d", "14d", "28d", "84d")
INTERVAL = "auction.interval"
KEYS = (*dict.fromkeys(key for ladders in LADDERS.values() for key in ladders), TERM)


def has_terms(scenario: Scenario) -> bool:
    """Whether the length of a lease is a choice of its own."""
    return scenario.format >= 3 or bool(scenario.auction.term)


def ladders_for(scenario: Scenario, trigger: str) -> dict[str, Sequence[Any]]:
    return (LADDERS if scenario.format == 1 else _FORMAT_2_LADDERS)[trigger]


def setting_of(scenario: Scenario, with_term: bool = False) -> dict[str, Any]:
    """The keys that decide when a scenario's rounds run. All ways to have only term rounds read alike."""
    auction = scenario.tables()["auction"]
    if auction["trigger"] == "never":
        return {TRIGGER: "never"}
    if with_term and not scenario.auction.has_short_rounds:
        return {TERM: auction["term"], TRIGGER: "periodic", INTERVAL: auction["term"]}
    keys = (*[TERM] * with_term, TRIGGER, *LADDERS[auction["trigger"]])
    return {key: auction[key.removeprefix("auction.")] for key in keys}


def search_space(request: StudyRequest, base: Scenario) -> dict[str, dict[str, Sequence[Any]]]:
    """By trigger, the values to try for each key. A key that is varied or set is not given others."""
    for key in request.vary.keys() - {TRIGGER, *KEYS}:
        other = "compare for other choices" if is_choice(key) else "sensitivity for a fact about the world"
        raise InputError(f"tune cannot vary {key}. It searches {', '.join(KEYS)}. Use {other}")
    if any(event.kind == "policy" and event.set.keys() & {TRIGGER, *KEYS} for event in base.events):
        raise InputError("events: a policy event changes when rounds run, which would undo what is tuned")
    # `--set auction.interval` moves the setting in use; fixing it would leave nothing to search.
    fixed = {key: [request.set[key]] for key in KEYS[1:] if key in request.set}
    space = {}
    for trigger in searched_triggers(request, base):
        ladders = ladders_for(base, trigger)
        if has_terms(base) or TERM in request.vary:
            ladders = {TERM: TERMS, **_TERM_LADDERS[trigger]}
        space[trigger] = {
            key: request.vary.get(key) or fixed.get(key) or within_reach(key, ladder, base)
            for key, ladder in ladders.items()
        }
    for key in request.vary.keys() - {TRIGGER}.union(*space.values()):
        raise InputError(f"{key} has no effect under the triggers that are searched: {', '.join(space)}")
    return space


def searched_triggers(request: StudyRequest, base: Scenario) -> list[str]:
    chosen: Sequence[str] = request.triggers or request.vary.get(TRIGGER, ())
    for trigger in chosen:
        if not isinstance(trigger, str) or trigger not in LADDERS:
            raise InputError(f"{TRIGGER}: {trigger!r} is not one of {', '.join(LADDERS)}")
    if not chosen and TRIGGER in request.set:
        if base.auction.trigger == "never":
            raise InputError(f'{TRIGGER}: "never" holds no round, so there is nothing to tune')
        chosen = [base.auction.trigger]
    varied = [trigger for trigger, ladders in LADDERS.items() if ladders.keys() & request.vary.keys()]
    return list(dict.fromkeys(chosen or varied or LADDERS))


def within_reach(key: str, ladder: Sequence[Any], base: Scenario) -> list[Any]:
    """Demand does not move within a step, and a gap must fit into the horizon several times."""
    if key == "auction.threshold":
        return list(ladder)
    shortest, longest = max(base.auction.delay, base.demand.step), (base.horizon or DAY) // 4
    if key == TERM:
        lengths = {term: parse_duration(term) for term in ladder if term != "round"}
        sound = [term for term, n in lengths.items() if shortest <= n and fits(n, base.horizon or DAY)]
        return [term for term in ladder if term == "round" or term in sound]
    return [gap for gap in ladder if shortest <= parse_duration(gap) <= longest]


def candidates(request: StudyRequest, base: Scenario) -> Iterator[dict[str, Any]]:
    for trigger, ladders in search_space(request, base).items():
        terms = [term for term in ladders.get(TERM, ()) if str(term).strip().lower() != "round"]
        for values in product(*ladders.values()):
            setting = {TRIGGER: trigger, **dict(zip(ladders, values, strict=True))}
            # Leases until a daily round are leases of a day.
            twice = setting.get(TERM) == "round" and setting.get(INTERVAL) in terms
            if not twice and (trigger != "hybrid" or _gaps_fit(setting)):
                yield setting
        if trigger == "periodic" and INTERVAL not in request.vary:
            yield from ({TERM: term, TRIGGER: trigger, INTERVAL: term} for term in terms)


def around(base: Scenario, fixed: Sequence[str]) -> list[dict[str, Any]]:
    """A few settings that each differ from the scenario's own in the term or the interval, and its own."""
    own = setting_of(base, with_term=True)
    tries = []
    if TERM not in fixed:
        terms = within_reach(TERM, ("round", "1d", "7d", "28d"), base)
        tries += [{TERM: term} for term in terms]
    if INTERVAL not in fixed and (base.auction.trigger == "periodic" or TRIGGER not in fixed):
        gaps = [*within_reach(INTERVAL, ("1h", "4h"), base), *[own[TERM]] * bool(base.auction.term)]
        tries += [{TRIGGER: "periodic", INTERVAL: gap} for gap in gaps]
    found = [*(setting_of(base.changed(changes), with_term=True) for changes in tries), own]
    return list({str(setting): setting for setting in found}.values())


def _gaps_fit(setting: Mapping[str, Any]) -> bool:
    try:
        least, most = (parse_duration(parse_value(str(setting[f"auction.{k}_gap"]))) for k in ("min", "max"))
    except ValueError:
        return True  # The scenario's own validation says what is wrong with it.
    return least <= most
