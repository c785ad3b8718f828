"""The sites that a market runs on."""

from dataclasses import dataclass

from market.auction.graph import ConflictGraph, Floats, Indices


@dataclass(frozen=True, eq=False)
class Network:
    sites: list[str]
    """Each site's name; no two are alike."""
    operators: list[str]
    """The operators' names, the one with most sites first."""
    operator: Indices
    """Each site's place in `operators`."""
    graph: ConflictGraph
    positions: Floats | None = None
    """Sites × (metres east, metres north) of the centre; None for a bare conflict graph."""
    capacity: Floats | None = None
    """Each site's capacity in GB/h where the file gives one, else NaN."""
    region: list[str] | None = None
    """Each site's region where the file gives one, else an empty string."""
    notes: tuple[str, ...] = ()
    """What was guessed or skipped in reading, as sentences for the user."""
