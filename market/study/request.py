"""What a study is asked to do, as a study file, flags or the daemon's API give it."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, ValidationError, field_validator, model_validator

from market.errors import InputError, suggestion
from market.scenario.knowledge import overlap
from market.scenario.mistakes import explain
from market.scenario.section import Count, Name, Section
from market.scenario.units import DAY, YEAR, format_duration, parse_duration
from market.study.figures import HEADLINES, PRESENT_COST, figure_named, parse_limit
from market.study.kinds import KINDS

FORMAT = 1
LEAST_WORLDS = 4
YEARS, MOST_YEARS = 5, 100
NOTHING, ALL = "nothing", "all"
OPTIONS = (NOTHING, "leasing", "long-leases", "spectrum", "roaming")
Trigger = Literal["periodic", "on-demand", "hybrid"]
Pairs = Literal["all", "first", "one-key"]


def _known_kind(kind: str) -> str:
    if kind not in KINDS:
        raise ValueError(f"there is no kind {kind!r}. {suggestion(kind, KINDS)}")
    return kind


def _share(written: Any) -> Any:
    if not isinstance(written, str):
        return written
    try:
        return float(written.strip().removesuffix("%")) / (100 if "%" in written else 1)
    except ValueError:
        raise ValueError(f'{written!r} is not a share such as "1%" or 0.01') from None


def _below_one(share: float) -> float:
    if not 0 < share < 1:
        raise ValueError(f'must lie between 0 and 1, not {share:g}. For a percentage, write it as "5%"')
    return share


def _whole_days(written: Any) -> str:
    if written != "auto" and parse_duration(written) % DAY:
        raise ValueError('must be "auto" or whole days, such as "7d", because demand has a daily cycle')
    return str(written)


def _listed(given: Any) -> Any:
    return [given] if isinstance(given, str) else given


def named_options(given: Any, own: Mapping[str, Any] | None = None) -> Any:
    """Names stand for the usual options, which have empty tables, or for some of a study file's `own`."""
    for name in given if isinstance(given, Mapping) else ():
        if not isinstance(given[name], Mapping):
            raise InputError(f"{name} should be a table of settings, as [options.{name}]")
    if not isinstance(names := _listed(given), list | tuple):
        return given
    known: dict[str, Any] = {name: {} for name in OPTIONS} | dict(own or {})
    names = [name for each in names for name in ((own or OPTIONS) if each == ALL else [each])]
    for name in (str(name) for name in names if str(name) not in known):
        raise InputError(f"there is no option {name!r}. {suggestion(name, [*known, ALL])}")
    return {name: known[name] for name in names}


def _years(years: float) -> float:
    if not DAY / YEAR <= years <= MOST_YEARS:
        raise ValueError(f"must be from a day to {MOST_YEARS} years, such as 5 or 0.5, not {years:g}")
    return years


Proportion = Annotated[float, Field(strict=True), BeforeValidator(_share), AfterValidator(_below_one)]
Listed = BeforeValidator(_listed)


class StudyRequest(Section):
    """A study. docs/reference/studies.md explains each key."""

    format: Count = FORMAT
    """The version of the study format."""
    kind: Annotated[str, AfterValidator(_known_kind)] = "compare"
    """The command that runs it."""
    name: Name | None = None
    """A title for the report and the folder. By default, the scenario's."""
    description: str = ""
    """One line on what the study asks."""
    scenario: str | dict[str, Any] = "downtown"
    """A scenario file, a bundled name, or the scenario's tables."""
    set: dict[str, Any] = Field(default_factory=dict)
    """Dotted keys to change in every variant."""
    vary: dict[str, Any] = Field(default_factory=dict)
    """Dotted keys, each with a list of values. Every combination is a variant."""
    replications: Annotated[Count, Field(ge=1)] | None = None
    """Seeds for each variant: 10, or the first batch with `precision`. In tuning, the most: 16."""
    precision: Proportion | None = None
    """Add replications until each difference in the first figure is known to this share of its mean."""
    max_replications: Annotated[Count, Field(ge=2)] = 200
    """Where to give up on `precision`."""
    confidence: Annotated[Proportion, Field(ge=0.5)] = 0.95
    """The level of the intervals."""
    figures: Annotated[tuple[Annotated[str, AfterValidator(figure_named)], ...], Listed] = ()
    """What to compare. The first gives the answer, and is what tuning optimises."""
    goal: Literal["highest", "lowest"] | None = None
    """Which end of the first figure is best. By default, highest for gains and lowest for costs and waits."""
    pairs: Pairs = "all"
    """Compare every two variants, each with the first, or those that differ in one key."""
    warmup: Annotated[str, BeforeValidator(_whole_days)] = "auto"
    """Whole days to leave out at the start, or `auto` to detect them."""
    analyses: Annotated[tuple[Literal["starvation", "reputation", "gains"], ...], Listed] = ()
    """Analyses to add to the report."""
    mark: Proportion = 0.9
    """The score under which the reputation analysis counts a participant as marked."""
    triggers: Annotated[tuple[Trigger, ...], Listed] = ()
    """The triggers that tuning searches. By default, all three."""
    limits: Annotated[tuple[Annotated[str, AfterValidator(lambda t: str(parse_limit(t)))], ...], Listed] = ()
    """What the tuned setting must keep to, such as `handoffs_per_day<=500`."""
    assume: dict[str, Any] = Field(default_factory=dict)
    """Dotted keys, each with the range that worlds draw it from. By default, every uncertain fact."""
    worlds: Annotated[Count, Field(ge=LEAST_WORLDS)] | None = None
    """How many worlds to draw."""
    cartel: Annotated[tuple[Name, ...], Listed] = ()
    """The providers that act as one in the search for a cartel. By default, all."""

    options: Annotated[dict[Name, dict[str, Any]], BeforeValidator(lambda o: named_options(o))] = Field(
        default_factory=dict
    )
    """What to appraise: names of the usual options, or for each name its dotted keys."""
    years: Annotated[float, Field(strict=True), AfterValidator(_years)] | None = None
    """The horizon. With options it is 5, unless `set` has a horizon."""

    @model_validator(mode="before")
    @classmethod
    def _with_its_kinds_options(cls, tables: Any) -> Any:
        usual = isinstance(tables, dict) and tables.get("kind") == "appraise" and not tables.get("options")
        return tables | {"options": ALL} if usual else tables

    @field_validator("vary")
    @classmethod
    def _has_values(cls, vary: dict[str, Any]) -> dict[str, Any]:
        for key, values in vary.items():
            if not isinstance(values, list | tuple) or not values:
                raise ValueError(f'{key} needs a list of values, such as ["15min", "1h"]')
        return vary

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        own = KINDS[self.kind]
        for kind, other in KINDS.items():
            for key in (key for key in other.keys if key not in own.keys):
                field = type(self).model_fields[key]
                if getattr(self, key) != field.get_default(call_default_factory=True, validated_data={}):
                    raise ValueError(f"{key} is for {kind}, and has no meaning in {self.kind}")
        if self.replications == 1 < own.replications:
            raise ValueError("replications: an interval takes at least 2. For one seed, use `market run`")
        if "seed" in self.vary:
            raise ValueError("vary: each replication has its own seed already. Ask for more replications")
        if both := self.vary.keys() & self.set.keys():
            raise ValueError(f"{min(both)} is both set and varied. Remove one of them")
        for key in self.assume:
            if any(overlap(key, varied) for varied in self.vary):
                raise ValueError(f"{key} is both varied and assumed. Remove one of them")
            if key in self.set:
                raise ValueError(f"{key} is both set and assumed. Remove one of them")
        if self.years and "horizon" in self.set | self.vary:
            raise ValueError("give years or a horizon, not both")
        if self.options.keys() == {NOTHING}:
            raise ValueError(f"options: name one to hold against {NOTHING}, such as leasing")
        if self.options and self.warmup != "auto" and parse_duration(self.warmup):
            raise ValueError("warmup: none is cut from an appraisal, whose first days cost money too")
        if self.options and self.goal == "highest":
            raise ValueError("goal: options are ranked by their cost, and the lowest is best")
        if self.precision and self.worlds:
            raise ValueError(
                "give worlds or precision, not both: precision decides how many worlds are drawn"
            )
        if self.precision and self.first_batch > self.max_replications:
            raise ValueError(f"replications ({self.first_batch}) is more than max_replications")
        return self

    @property
    def first_batch(self) -> int:
        usual = KINDS[self.kind].replications
        return self.replications or (min(usual, self.max_replications) if self.precision else usual)

    @property
    def compared(self) -> list[str]:
        figures = (PRESENT_COST, *self.figures) if self.options else self.figures or HEADLINES
        return list(dict.fromkeys(figures))

    def with_its_years(self) -> Self:
        """With `years` as the horizon that it sets."""
        if "horizon" in self.set | self.vary or not (self.years or self.options):
            return self
        horizon = format_duration(round((self.years or YEARS) * YEAR / DAY) * DAY)
        return self.model_copy(update={"set": self.set | {"horizon": horizon}, "years": None})

    @classmethod
    def from_tables(cls, tables: Mapping[str, Any], source: str = "study") -> Self:
        if isinstance(version := tables.get("format"), int) and version > FORMAT:
            raise InputError(f"{source}: format {version} is from a later release. Upgrade spectrum-market")
        try:
            return cls.model_validate({key: value for key, value in tables.items() if value is not None})
        except ValidationError as error:
            raise InputError(f"{source}: {explain(error, cls)}") from None
