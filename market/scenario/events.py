"""What a scenario can schedule under [[events]], and the daemon can inject."""

from typing import Annotated, Literal, Self

from pydantic import Field, JsonValue, field_validator, model_validator

from market.scenario.overrides import flatten
from market.scenario.participants import Circle
from market.scenario.section import Name, Section, written
from market.scenario.units import Duration, PositiveDuration

POLICY_TABLES = ("auction", "bidding", "faults", "forecast", "handoff", "reputation", "starvation")
_FIXED = ("faults.careless_share", "starvation.threshold", "bidding.channels")


class Scheduled(Section):
    at: Duration
    """The time since the start of the run."""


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


class SiteChange(Scheduled):
    """Takes a site out of service, ending its lease, or puts it back."""

    kind: Literal["site_down", "site_up"]
    site: Name
    """The site's name."""


class SellerChange(Scheduled):
    """Withdraws a provider's channels, ending the leases on them, or brings them back."""

    kind: Literal["seller_leaves", "seller_returns"]
    provider: Name
    """The seller's name."""


class Reform(Scheduled):
    """Makes the careless careful."""

    kind: Literal["reform"]
    site: Name | None = None
    """Only this site."""
    provider: Name | None = None
    """Only this provider's channel and sites."""


class PolicyChange(Scheduled):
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


Event = Annotated[Crowd | SiteChange | SellerChange | Reform | PolicyChange, Field(discriminator="kind")]
