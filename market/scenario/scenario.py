"""A whole scenario."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import tomli_w
from pydantic import (
    BaseModel,
    BeforeValidator,
    Field,
    PlainSerializer,
    ValidationError,
    WithJsonSchema,
    field_validator,
    model_validator,
)

from market.errors import InputError
from market.inputs.tables.frames import frames_as_files
from market.scenario.demand import CapacitySettings, DemandSettings, ForecastSettings
from market.scenario.events import Event
from market.scenario.mistakes import explain, sections_of
from market.scenario.overrides import override
from market.scenario.participants import BiddingSettings, ProviderSettings, RegionSettings, SupplySettings
from market.scenario.policy import (
    AuctionSettings,
    FaultSettings,
    HandoffSettings,
    ReputationSettings,
    StarvationSettings,
)
from market.scenario.radio import RadioSettings
from market.scenario.section import Count, Name, Section, Share, written
from market.scenario.sites import SiteSettings
from market.scenario.trace import TraceSettings
from market.scenario.units import BITS_PER_SECOND, HOUR, PositiveDuration, format_duration, parse_duration
from market.scenario.years import InvestmentSettings, RoamingSettings

FORMAT = 3
FORMAT_2_DEFAULTS: dict[str, dict[str, Any]] = {
    "demand": {"profile": "places", "place_share": 0.5},
    "capacity": {"plan": "measured"},
    "supply": {"scope": "site", "channels": 3, "lessors": 0, "operators": 21},
    "bidding": {"channels": 3, "expected_lease": "30min"},
    "auction": {"partition": "balanced", "prior": "full", "threshold": 0.02},
}
FORMAT_3_DEFAULTS: dict[str, Any] = {
    "currency": "€",
    "sites": {"reader": 3},
    "trace": {"reader": 3},
    "demand": {"place_level": 0.2, "growth": 0.2},
    "bidding": {"sides": "both"},
    "auction": {"term": "7d", "interval": "4h"},
    "investment": {"enabled": True},
}
LATER_DEFAULTS: dict[int, dict[str, Any]] = {2: FORMAT_2_DEFAULTS, 3: FORMAT_3_DEFAULTS}
"""What each format changes in the one before it. The fields' own defaults are format 1's."""
MAX_EVENTS = 10_000
MAX_STEPS = 100_000_000

Horizon = Annotated[
    Annotated[int, Field(gt=0)] | None,
    BeforeValidator(lambda text: None if text == "forever" else parse_duration(text)),
    PlainSerializer(lambda seconds: format_duration(seconds) if seconds else "forever"),
    WithJsonSchema({"type": "string", "format": "duration"}),
]


class OutputSettings(Section):
    """What the run folder keeps."""

    detail: Literal["rounds", "bids"] = "rounds"
    """`bids` also keeps every bid and ask."""
    reputation_every: PositiveDuration = written("6h")
    """How often everyone's score is recorded, in whole hours."""
    bound_every: Count = 0
    """Compare every so many rounds with the LP bound on efficiency; 0 compares none."""

    @field_validator("reputation_every")
    @classmethod
    def _whole_hours(cls, seconds: int) -> int:
        if seconds % HOUR:
            raise ValueError("must be a whole number of hours")
        return seconds


class Scenario(Section):
    """Every setting of one run. Durations are held in seconds and lengths in metres."""

    format: Count = 1
    """Which defaults apply. Write 3 in a new scenario."""
    name: Name = "scenario"
    """A title for reports and folders. By default, the file's name."""
    description: str = ""
    """One line on what the scenario shows."""
    seed: int = Field(1, ge=0, lt=2**63, strict=True)
    """Addresses every random draw."""
    horizon: Horizon = written("30d")
    """How long to simulate, from a Monday midnight, or `forever`."""
    currency: Annotated[str, Field(max_length=12, pattern=r"^[^\x00-\x1f]*$")] | None = None
    """A label for every amount, such as `"€"` or `"USD"`. It converts nothing."""
    discount_rate: Share = 0.07
    """The yearly cost of capital, by which building is paid off and later savings count for less."""
    sites: SiteSettings = SiteSettings()
    radio: RadioSettings = RadioSettings()
    demand: DemandSettings = DemandSettings()
    trace: TraceSettings = TraceSettings()
    capacity: CapacitySettings = CapacitySettings()
    forecast: ForecastSettings = ForecastSettings()
    supply: SupplySettings = SupplySettings()
    providers: dict[str, ProviderSettings] = Field(default_factory=dict)
    regions: dict[str, RegionSettings] = Field(default_factory=dict)
    bidding: BiddingSettings = BiddingSettings()
    auction: AuctionSettings = AuctionSettings()
    handoff: HandoffSettings = HandoffSettings()
    faults: FaultSettings = FaultSettings()
    reputation: ReputationSettings = ReputationSettings()
    starvation: StarvationSettings = StarvationSettings()
    investment: InvestmentSettings = InvestmentSettings()
    roaming: RoamingSettings = RoamingSettings()
    output: OutputSettings = OutputSettings()
    events: tuple[Event, ...] = Field((), max_length=MAX_EVENTS)

    @model_validator(mode="before")
    @classmethod
    def _with_its_formats_defaults(cls, tables: Any) -> Any:
        if not isinstance(tables, Mapping) or tables.get("format") not in tuple(LATER_DEFAULTS):
            return tables
        filled = dict(tables)
        for format in range(int(tables["format"]), 1, -1):
            for name, usual in LATER_DEFAULTS[format].items():
                if isinstance(given := filled.setdefault(name, usual), Mapping) and isinstance(usual, dict):
                    filled[name] = usual | dict(given)
        return filled

    @field_validator("format")
    @classmethod
    def _from_one(cls, version: int) -> int:
        if not version:
            logging.getLogger("market").warning("There is no format 0, so it is taken as format 1.")
        return version or 1

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        gap = self.auction.interval if self.auction.trigger == "periodic" else self.demand.step
        if (steps := (self.horizon or 0) // min(gap, self.auction.term or gap, self.demand.step)) > MAX_STEPS:
            raise ValueError(
                f"horizon: {steps:,} rounds or demand steps are past the limit of {MAX_STEPS:,}. "
                "Shorten it, or lengthen auction.interval and demand.step"
            )
        return self

    @property
    def looks_ahead(self) -> bool:
        """Whether forecasts and the prior allow for growth and for the noise in what bidders learn. Older
        formats without a term do not, since they must keep their results."""
        return self.format >= 3 or bool(self.auction.term)

    @property
    def channel_capacity(self) -> float:
        """The GB/h that a channel carries. Read this, and not `capacity.channel`."""
        efficiency = self.capacity.spectral_efficiency
        return (
            self.capacity.channel if efficiency is None else efficiency * self.radio.width / BITS_PER_SECOND
        )

    @classmethod
    def from_tables(cls, tables: Mapping[str, Any], source: str = "scenario") -> Self:
        """Validate plain data. An error names `source`, the key and the mend."""
        if isinstance(version := tables.get("format"), int) and version > FORMAT:
            raise InputError(f"{source}: format {version} is from a later release. Upgrade spectrum-market")
        try:
            return cls.model_validate(_without_defaults(cls, frames_as_files(tables)))
        except ValidationError as error:
            raise InputError(f"{source}: {explain(error, cls)}") from None

    def tables(self) -> dict[str, Any]:
        """Every setting as plain data, written as a user would write it."""
        tables = self.model_dump(mode="json", exclude_none=True)
        for key, file in self.files().items():  # With forward slashes, so that any system can open it.
            table, name = key.split(".")
            tables[table][name] = file.as_posix()
        return tables if self.horizon else tables | {"horizon": "forever"}

    def toml(self) -> str:
        return tomli_w.dumps(self.tables())

    def changed(self, changes: Mapping[str, Any], source: str | None = None) -> Self:
        """A copy with dotted keys set, as by `--set`."""
        return self.from_tables(override(self.tables(), changes), source or self.name)

    def files(self) -> dict[str, Path]:
        """The input files, by dotted key."""
        return {
            f"{table}.{key}": value
            for table, section in self
            if isinstance(section, Section)
            for key, value in section
            if isinstance(value, Path)
        }

    def with_files(self, files: Mapping[str, Path]) -> Self:
        return self.changed(files) if files else self


def _without_defaults(model: type[BaseModel], tables: Mapping[str, Any]) -> dict[str, Any]:
    """Drop known keys that are None, which asks for the default. Unknown ones stay, to be refused."""
    kept = {}
    for key, value in tables.items():
        field = model.model_fields.get(key)
        inner = next(sections_of(field.annotation), None) if field else None
        if field and inner and isinstance(value, Mapping):
            if isinstance(field.default, Section):
                kept[key] = _without_defaults(inner, value)
            else:  # Tables by name.
                kept[key] = {
                    name: _without_defaults(inner, table) if isinstance(table, Mapping) else table
                    for name, table in value.items()
                }
        elif value is not None or field is None:
            kept[key] = value
    return kept
