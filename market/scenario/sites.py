"""The [sites] table: where the sites come from and which of them conflict."""

from pathlib import Path

from pydantic import Field

from market.scenario.section import Count, Section, written
from market.scenario.units import PositiveLength


class SiteSettings(Section):
    file: Path | None = None
    """A site list or a conflict graph. Without one, a synthetic downtown is made."""
    centre: tuple[float, float] | None = None
    """The middle of the box to keep, as [latitude, longitude]."""
    size: PositiveLength = written("5km")
    """The side of that box."""
    conflict_range: PositiveLength = written("500m")
    """Sites closer than this cannot share a channel."""
    count: int = Field(250, ge=1, le=200_000, strict=True)
    """Sites in the synthetic downtown, which grows at constant density."""
    operators: int = Field(4, ge=1, le=64, strict=True)
    """Operators that share the synthetic downtown, or a file that names no operator."""
    layout: Count = 1
    """Which synthetic downtown. It is apart from the run's seed, so replications share their towers."""
