"""A request turned into its variants, and refused if any of them is unsound."""

import json
import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path
from typing import Any

from market.errors import InputError, suggestion
from market.network.build import build_network
from market.network.network import Network
from market.scenario.loading import load_scenario
from market.scenario.overrides import parse_value
from market.scenario.scenario import Scenario
from market.scenario.sites import SiteSettings
from market.scenario.units import DAY, format_duration, parse_duration
from market.simulation.script import Script
from market.simulation.world.world import build_world
from market.study.figures import PROVIDER_GAIN, Limit, higher_is_better, parse_limit
from market.study.request import StudyRequest
from market.study.statistics.warmup import possible_cuts
from market.study.tune.candidates import KEYS, candidates, search_space, setting_of

MAX_VARIANTS = 256
MAX_RUNS = 100_000
Loader = Callable[[Any, Mapping[str, Any]], Scenario]


@dataclass(frozen=True)
class Variant:
    label: str
    values: dict[str, Any]
    """What it has for each varied key."""
    scenario: Scenario
    candidate: bool = True
    """False for the setting in use, when it lies outside what tuning was asked to search."""


@dataclass(frozen=True, eq=False)
class Plan:
    """In tuning, the first variant is the setting that the scenario came with."""

    request: StudyRequest
    variants: list[Variant]
    _networks: dict[SiteSettings, Network] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.request.name or self.variants[0].scenario.name

    @property
    def scenarios(self) -> list[Scenario]:
        return [variant.scenario for variant in self.variants]

    @property
    def keys(self) -> list[str]:
        return list(dict.fromkeys(key for variant in self.variants for key in variant.values))

    @property
    def figure(self) -> str:
        return self.request.compared[0]

    @property
    def goal(self) -> str:
        return self.request.goal or ("highest" if higher_is_better(self.figure) else "lowest")

    @property
    def limits(self) -> list[Limit]:
        return [parse_limit(text) for text in self.request.limits]

    @property
    def most_replications(self) -> int:
        """For any one variant."""
        if self.request.kind == "tune":
            return 2 * self.request.first_batch
        return self.request.max_replications if self.request.precision else self.request.first_batch

    @property
    def most_runs(self) -> int:
        if self.request.kind == "tune":
            return (len(self.variants) + 2) * self.request.first_batch
        return len(self.variants) * self.most_replications

    @property
    def quiet_days(self) -> int:
        """The whole days before any variant ends or meets a scheduled event, which a cut must not hide."""
        times = [time for s in self.scenarios for time in (s.horizon or 0, *(e.at for e in s.events))]
        return min(times) // DAY

    @property
    def cuts(self) -> list[int]:
        """The days that the warm-up may turn out to be."""
        if self.request.warmup != "auto":
            return [parse_duration(self.request.warmup) // DAY]
        return [0] if any(s.demand.growth for s in self.scenarios) else possible_cuts(self.quiet_days)

    def network(self, scenario: Scenario) -> Network:
        if scenario.sites not in self._networks:
            self._networks[scenario.sites] = build_network(scenario.sites)
        return self._networks[scenario.sites]

    def check(self) -> list[str]:
        """Read all that the runs would read, and return what was guessed or skipped in it."""
        notes: Counter[str] = Counter()
        tuning = self.request.kind == "tune"
        checked = self.scenarios[: 1 if tuning else None]
        wanted = [*self.request.compared, *(limit.figure for limit in self.limits)]
        for scenario in checked:
            world = build_world(scenario, self.network(scenario))
            Script(scenario, world)
            # A tuned key may be idle under the scenario's own trigger, and act under the others.
            notes.update(dict.fromkeys((n for n in world.notes if not (tuning and n.startswith(KEYS))), 1))
            for name in (f.removeprefix(PROVIDER_GAIN) for f in wanted if f.startswith(PROVIDER_GAIN)):
                if name not in world.provider_names:
                    mend = suggestion(name, world.provider_names)
                    raise InputError(f"{PROVIDER_GAIN}{name}: there is no such provider. {mend}")
        # A key that is set for all, and idle only in a baseline, is as the user meant it.
        meant = tuple(f"{key} has no effect" for key in self.request.set)
        return [
            note if count == len(checked) else f"In some variants: {note}"
            for note, count in notes.items()
            if count == len(checked) or not note.startswith(meant)
        ]


def plan_study(request: StudyRequest | Mapping[str, Any], *, load: Loader = load_scenario) -> Plan:
    """Only `load` touches anything outside: no input is read and no plug-in imported."""
    if not isinstance(request, StudyRequest):
        request = StudyRequest.from_tables(request)
    _refuse_many(math.prod(map(len, request.vary.values())))
    plan = Plan(request, (_tuned if request.kind == "tune" else _compared)(request, load))
    if plan.most_runs > MAX_RUNS:
        raise InputError(
            f"{plan.most_runs:,} runs are past the limit of {MAX_RUNS:,}. "
            "Ask for fewer replications or variants"
        )
    for scenario in plan.scenarios:
        if scenario.horizon is None:
            raise InputError('horizon: a study needs runs that end. Set one, such as horizon = "30d"')
        if plan.cuts[-1] * DAY >= scenario.horizon:
            horizon = format_duration(scenario.horizon)
            raise InputError(f"warmup: {request.warmup} leaves nothing of a horizon of {horizon}")
    return plan


def _refuse_many(variants: int) -> None:
    if variants > MAX_VARIANTS:
        raise InputError(
            f"vary: {variants:,} variants are past the limit of {MAX_VARIANTS}. Vary fewer keys or values"
        )


def _compared(request: StudyRequest, load: Loader) -> list[Variant]:
    grid = [dict(zip(request.vary, values, strict=True)) for values in product(*request.vary.values())]
    scenarios = [load(request.scenario, request.set | changes) for changes in grid]
    values = [{k: parse_value(v) if isinstance(v, str) else v for k, v in row.items()} for row in grid]
    return _labelled(values, scenarios)


def _tuned(request: StudyRequest, load: Loader) -> list[Variant]:
    base = load(request.scenario, request.set)
    space = search_space(request, base)
    settings = list(candidates(space))
    _refuse_many(len(settings) + 1)
    if not settings:
        raise InputError("no setting fits this horizon. Lengthen it, or give values to try with --vary")
    scenarios = [base, *(load(request.scenario, request.set | setting) for setting in settings)]
    distinct: dict[str, Scenario] = {}
    for scenario in scenarios:
        distinct.setdefault(str(setting_of(scenario)), scenario)
    first, *others = _labelled([setting_of(s) for s in distinct.values()], list(distinct.values()))
    listed = first.values in map(setting_of, scenarios[1:])
    return [replace(first, candidate=listed or (base.auction.trigger in space and not request.vary)), *others]


def _labelled(values: list[dict[str, Any]], scenarios: list[Scenario]) -> list[Variant]:
    keys = {key for row in values for key in row}
    endings = Counter(key.rsplit(".")[-1] for key in keys)
    files = {
        str(row[key]) for row, s in zip(values, scenarios, strict=True) for key in row.keys() & s.files()
    }
    short = (
        {file: Path(file).name for file in files} if len({Path(f).name for f in files}) == len(files) else {}
    )
    seen: Counter[str] = Counter()
    variants = []
    for row, scenario in zip(values, scenarios, strict=True):
        parts = [
            f"{_short(key, endings)}={short.get(str(value), written(value))}" for key, value in row.items()
        ]
        label = ", ".join(parts) or scenario.name
        seen[label] += 1
        variants.append(Variant(label + f" ({seen[label]})" * (seen[label] > 1), row, scenario))
    return variants


def _short(key: str, endings: Counter[str]) -> str:
    table, _, last = key.rpartition(".")
    if endings[last] > 1 or last in ("enabled", "file", "count", "rule", "options"):
        return table if last == "enabled" else key
    return last


def written(value: Any) -> str:
    """As `--set` would take it."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(k)} = {json.dumps(v)}" for k, v in value.items()) + "}"
    return value if isinstance(value, str) else "none" if value is None else json.dumps(value, default=str)
