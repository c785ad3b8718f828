"""A request turned into its variants, and refused if any of them is unsound."""

import json
import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple, Self

from market.errors import InputError, suggestion
from market.inputs.account import WARNING, is_warning
from market.network.build import build_network
from market.network.network import Network
from market.plugins.given import Parcel
from market.scenario.loading import load_scenario, read_toml
from market.scenario.overrides import parse_value
from market.scenario.scenario import Scenario
from market.scenario.sites import SiteSettings
from market.scenario.units import DAY, format_duration, parse_duration
from market.simulation.processes.script import Script
from market.simulation.world.world import build_world
from market.study.figures import HARM_HEADLINES, PROVIDER_GAIN, Limit, higher_is_better, parse_limit
from market.study.kinds import KINDS
from market.study.request import StudyRequest
from market.study.statistics.warmup import possible_cuts
from market.study.terms import TERM, even_cut

MAX_VARIANTS = 256
MAX_RUNS = 100_000


class Access(NamedTuple):
    """How a plan reaches the scenario that its request names. The daemon puts its guards here."""

    load: Callable[[Any, Mapping[str, Any]], Scenario] = load_scenario
    read: Callable[[Path], dict[str, Any]] = read_toml
    """A scenario file's tables as they were written."""


@dataclass(frozen=True)
class Variant:
    label: str
    values: dict[str, Any]
    """What it has for each varied key."""
    scenario: Scenario
    candidate: bool = True
    """False for the setting in use, when it lies outside what tuning was asked to search."""


@dataclass(frozen=True, eq=False)
class Plan(ABC):
    """Each kind of study has a subclass."""

    request: StudyRequest
    variants: list[Variant]
    details: dict[str, Any] = field(default_factory=dict)
    """What else the kind settled before the first run, as plain data. It is stored with the plan."""
    _networks: dict[SiteSettings, Network] = field(default_factory=dict)

    @classmethod
    @abstractmethod
    def make(cls, request: StudyRequest, access: Access) -> Self: ...

    @property
    @abstractmethod
    def most_runs(self) -> int: ...

    @property
    def staged(self) -> bool:
        """Whether its runs serve several ends, so that their table needs a `stage`."""
        return True

    @property
    def announcement(self) -> str:
        """What to say before the first run, if `most_runs` is the exact number."""
        return ""

    @property
    def extremes(self) -> list[Scenario]:
        """Scenarios that no run exceeds in size or leaves in any setting."""
        return self.scenarios

    @property
    def growing(self) -> bool:
        return any(scenario.demand.growth for scenario in self.scenarios)

    @property
    def name(self) -> str:
        return self.request.name or self.variants[0].scenario.name

    @property
    def scenarios(self) -> list[Scenario]:
        return [variant.scenario for variant in self.variants]

    @cached_property
    def plugins(self) -> Parcel:
        """Those that were passed from Python, for the workers."""
        return Parcel.of(scenario.tables() for scenario in self.scenarios)

    @property
    def keys(self) -> list[str]:
        return list(dict.fromkeys(key for variant in self.variants for key in variant.values))

    @property
    def figure(self) -> str:
        return self.request.compared[0]

    @property
    def quoted(self) -> list[str]:
        """The figures that the answer and the report speak of."""
        return [*self.request.compared, *(limit.figure for limit in self.limits)]

    @property
    def goal(self) -> str:
        return self.request.goal or ("highest" if higher_is_better(self.figure) else "lowest")

    @property
    def limits(self) -> list[Limit]:
        return [parse_limit(text) for text in self.request.limits]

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
        if self.request.options:
            return [0]
        cuts = [0] if self.growing else possible_cuts(self.quiet_days)
        if not self.terms:
            return cuts
        even = {even_cut(days, self.terms, self.shortest_horizon) for days in cuts}
        return sorted(days for days in even if 0 < days <= self.quiet_days) or [0]

    @property
    def shortest_horizon(self) -> int:
        return min(scenario.horizon or 0 for scenario in self.scenarios)

    @property
    def terms(self) -> set[int]:
        """The lengths of term that are compared, if the variants differ in it. An appraisal has none."""
        terms = {scenario.auction.term for scenario in self.scenarios}
        return terms - {0} if TERM in self.keys and len(terms) > 1 and not self.request.options else set()

    def network(self, scenario: Scenario) -> Network:
        if scenario.sites not in self._networks:
            self._networks[scenario.sites] = build_network(scenario.sites)
        return self._networks[scenario.sites]

    def check(self) -> list[str]:
        """Read all that the runs would read, and return what was guessed or skipped in it."""
        return [*self._notes_on(self.scenarios), *self.details.get("option_notes", ())]

    def _notes_on(self, checked: list[Scenario], unless: tuple[str, ...] = ()) -> list[str]:
        notes: Counter[str] = Counter()
        wanted = [*self.request.compared, *(limit.figure for limit in self.limits)]
        for scenario in checked:
            world = build_world(scenario, self.network(scenario))
            Script(scenario, world)
            notes.update(dict.fromkeys((n for n in world.notes if not n.startswith(unless)), 1))
            for name in (f.removeprefix(PROVIDER_GAIN) for f in wanted if f.startswith(PROVIDER_GAIN)):
                if name not in world.provider_names:
                    mend = suggestion(name, world.provider_names)
                    raise InputError(f"{PROVIDER_GAIN}{name}: there is no such provider. {mend}")
        # A key that is set for all, and idle only in a baseline, is as the user meant it.
        meant = tuple(f"{key} has no effect" for key in self.request.set)
        return [
            note if count == len(checked) else _in_some(note)
            for note, count in notes.items()
            if count == len(checked) or not note.startswith(meant)
        ]


def _in_some(note: str) -> str:
    return f"{WARNING * is_warning(note)}In some variants: {note.removeprefix(WARNING)}"


def plan_study(
    request: StudyRequest | Mapping[str, Any], access: Access | None = None, question: str | None = None
) -> Plan:
    """Files are opened only through `access`, or after it has let through the scenario that names them.

    `question` names the analysis that a comparison is made for.
    """
    if not isinstance(request, StudyRequest):
        request = StudyRequest.from_tables(request)
    request = request.with_its_years()
    refuse_many(math.prod(map(len, request.vary.values())))
    plan: Plan = KINDS[request.kind].load("plan").make(request, access or Access())
    if not (plan.request.figures or request.options) and plan.scenarios[0].format >= 3:
        plan = replace(plan, request=plan.request.model_copy(update={"figures": HARM_HEADLINES}))
    plan.details.update({"question": question} if question else {})
    if plan.most_runs > MAX_RUNS:
        raise InputError(
            f"{plan.most_runs:,} runs are past the limit of {MAX_RUNS:,}. "
            f"Ask for fewer {'worlds, ' * ('worlds' in KINDS[request.kind].keys)}replications or variants"
        )
    for scenario in plan.scenarios:
        if scenario.horizon is None:
            raise InputError('horizon: a study needs runs that end. Set one, such as horizon = "30d"')
        if plan.cuts[-1] * DAY >= scenario.horizon:
            horizon = format_duration(scenario.horizon)
            raise InputError(f"warmup: {request.warmup} leaves nothing of a horizon of {horizon}")
    return plan


def stored_plan(request: StudyRequest, variants: list[Variant], details: dict[str, Any]) -> Plan:
    plan: Plan = KINDS[request.kind].load("plan")(request, variants, details)
    return plan


def refuse_many(variants: int) -> None:
    if variants > MAX_VARIANTS:
        raise InputError(
            f"vary: {variants:,} variants are past the limit of {MAX_VARIANTS}. Vary fewer keys or values"
        )


def grid_variants(request: StudyRequest, access: Access) -> list[Variant]:
    """One for every combination of the varied values."""
    grid = [dict(zip(request.vary, values, strict=True)) for values in product(*request.vary.values())]
    scenarios = [access.load(request.scenario, request.set | changes) for changes in grid]
    values = [{k: parse_value(v) if isinstance(v, str) else v for k, v in row.items()} for row in grid]
    return labelled(values, scenarios)


def own_variant(request: StudyRequest, access: Access, variants: list[Variant]) -> str | None:
    """The label of the variant that is the scenario as it was given, if any is."""
    try:
        given = access.load(request.scenario, request.set)
    except InputError:  # It may be sound only with the varied keys.
        return None
    return next((variant.label for variant in variants if variant.scenario == given), None)


def labelled(values: list[dict[str, Any]], scenarios: list[Scenario]) -> list[Variant]:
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
        return (
            "{"
            + ", ".join(
                f"{json.dumps(k)} = {written(v) if isinstance(v, dict) else json.dumps(v)}"
                for k, v in value.items()
            )
            + "}"
        )
    return value if isinstance(value, str) else "none" if value is None else json.dumps(value, default=str)
