"""What a scenario can schedule under [[events]], and the daemon can inject."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, JsonValue, field_validator, model_validator

from market.scenario.overrides import flatten
from market.scenario.participants import Circle
from market.scenario.section import Count, Name, Section, written
from market.scenario.units import MINUTE, Duration, PositiveDuration

POLICY_TABLES = ("auction", "bidding", "faults", "forecast", "handoff", "reputation", "starvation")
_FIXED = ("faults.careless_share", "starvation.threshold", "bidding.channels")


class Scheduled(Section):
    at: Duration
    """The time since the start of the run."""


class Change(Scheduled):
    duration: PositiveDuration | None = None
    """How long it lasts, if not for good. Then things are as they would have been without it."""


class Crowd(Scheduled, Circle):
    """Multiplies the load of the sites in a circle, or of named sites."""

    kind: Literal["crowd"]
    sites: tuple[Name, ...] | None = Field(None, min_length=1)
    """The sites, in place of a circle."""
    factor: float = Field(3.0, ge=0, le=1000, strict=True)
    """What their load is multiplied by."""
    duration: PositiveDuration = written("3h")
    """How long the crowd stays. It affects the demand steps that begin meanwhile."""

    @model_validator(mode="after")
    def _has_one_place(self) -> Self:
        self.require_one_of("centre", "position", "sites")
        return self


class Incumbent(Scheduled, Circle):
    """A user with priority, such as a radar, takes channels in a circle, at named sites, or else everywhere.
    [Radio](../background/radio.md#incumbents) says what follows."""

    kind: Literal["incumbent"]
    sites: tuple[Name, ...] | None = Field(None, min_length=1)
    """The sites, in place of a circle."""
    channels: tuple[Name, ...] | None = Field(None, min_length=1)
    """Each by name, as "Operator A/2"; by its owner's name, for all of its channels; by number from 1; or as
    a run of numbers, "1-10". By default, all."""
    takes: Annotated[Count, Field(ge=1)] | None = None
    """How many of those it takes, drawn anew each time. By default, all."""
    duration: PositiveDuration = written("1h")
    """How long it stays each time, from its arrival."""
    vacate: Duration = written("5min")
    """The time from its arrival by which leases must have left."""
    every: PositiveDuration | None = None
    """It comes again at this interval, of at least 15 minutes."""
    rate: float | None = Field(None, ge=0, le=100, strict=True)
    """In place of that, it comes at random from `at` on, so many times a day on average."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.centre or self.position or self.sites:
            self.require_one_of("centre", "position", "sites")
        elif self.radius != Circle().radius:
            raise ValueError("has a radius, and so needs a centre or a position")
        if self.every is not None and self.rate is not None:
            raise ValueError("takes every or rate, but not both")
        if self.every is not None and self.every < 15 * MINUTE:
            raise ValueError("every must be at least 15min")
        if self.vacate >= self.duration:
            raise ValueError(
                "would be gone before the time to vacate is up. Lengthen duration, or shorten vacate"
            )
        return self


class SiteChange(Change):
    """Takes a site out of service, ending its lease, or puts it back."""

    kind: Literal["site_down", "site_up"]
    site: Name
    """The site's name."""


class SellerChange(Change):
    """Withdraws a provider's channels, ending the leases on them, or brings them back."""

    kind: Literal["seller_leaves", "seller_returns"]
    provider: Name
    """The seller's name."""


class Reform(Change):
    """Makes the careless careful."""

    kind: Literal["reform"]
    site: Name | None = None
    """Only this site."""
    provider: Name | None = None
    """Only this provider's channel and sites."""


class PolicyChange(Change):
    """Changes the rules from then on."""

    kind: Literal["policy"]
    set: dict[str, JsonValue] = Field(min_length=1)
    """Dotted keys and their new values, from [auction], [bidding], [faults], [forecast], [handoff],
    [reputation] and [starvation], or `supply.price`."""

    @field_validator("set")
    @classmethod
    def _only_policy(cls, changes: dict[str, JsonValue]) -> dict[str, JsonValue]:
        flat = flatten(changes)
        for key in flat:
            plain = key.replace('"', "")
            if (plain.split(".")[0] not in POLICY_TABLES and plain != "supply.price") or plain in _FIXED:
                raise ValueError(
                    f"{key} cannot change during a run. supply.price can, and so can these tables, "
                    f"but for {', '.join(_FIXED)}: " + ", ".join(POLICY_TABLES)
                )
        # TOML has no null, and the event must survive being written to scenario.toml.
        return {key: "none" if value is None else value for key, value in flat.items()}


def _kind_in_any_case(event: object) -> object:
    if isinstance(event, dict) and isinstance(kind := event.get("kind"), str):
        return event | {"kind": kind.lower()}
    return event


Event = Annotated[
    Crowd | Incumbent | SiteChange | SellerChange | Reform | PolicyChange,
    Field(discriminator="kind"),
    BeforeValidator(_kind_in_any_case),
]
