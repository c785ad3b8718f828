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
KEYS = tuple(dict.fromkeys(key for ladders in LADDERS.values() for key in ladders))


def ladders_for(scenario: Scenario, trigger: str) -> dict[str, Sequence[Any]]:
    return (LADDERS if scenario.format == 1 else _FORMAT_2_LADDERS)[trigger]


def setting_of(scenario: Scenario) -> dict[str, Any]:
    """The keys that decide when a scenario's rounds run."""
    auction = scenario.tables()["auction"]
    keys = (TRIGGER, *LADDERS[auction["trigger"]])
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
    space = {
        trigger: {
            key: request.vary.get(key) or fixed.get(key) or _within_reach(key, ladder, base)
            for key, ladder in ladders_for(base, trigger).items()
        }
        for trigger in searched_triggers(request, base)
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
        chosen = [base.auction.trigger]
    varied = [trigger for trigger, ladders in LADDERS.items() if ladders.keys() & request.vary.keys()]
    return list(dict.fromkeys(chosen or varied or LADDERS))


def _within_reach(key: str, ladder: Sequence[Any], base: Scenario) -> list[Any]:
    """Demand does not move within a step, and a gap must fit into the horizon several times."""
    if key == "auction.threshold":
        return list(ladder)
    shortest, longest = max(base.auction.delay, base.demand.step), (base.horizon or DAY) // 4
    return [gap for gap in ladder if shortest <= parse_duration(gap) <= longest]


def candidates(space: Mapping[str, Mapping[str, Sequence[Any]]]) -> Iterator[dict[str, Any]]:
    for trigger, ladders in space.items():
        for values in product(*ladders.values()):
            setting = {TRIGGER: trigger, **dict(zip(ladders, values, strict=True))}
            if trigger != "hybrid" or _gaps_fit(setting):
                yield setting


def _gaps_fit(setting: Mapping[str, Any]) -> bool:
    try:
        least, most = (parse_duration(parse_value(str(setting[f"auction.{k}_gap"]))) for k in ("min", "max"))
    except ValueError:
        return True  # The scenario's own validation says what is wrong with it.
    return least <= most
