"""The mechanisms, by name."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from market.auction.round import Mechanism
from market.plugins import Kind, load_plugin

BUILT_IN = {
    "da2": "market.auction.da2.mechanism:DA2",
    "tdsa": "market.auction.baselines.grouped:TDSA",
    "trust": "market.auction.baselines.grouped:TRUST",
    "district": "market.auction.baselines.district:District",
    "clock": "market.auction.clock.mechanism:Clock",
    "optimum": "market.auction.yardsticks.optimum:Optimal",
}
MECHANISMS = Kind("mechanism", "market.mechanisms", BUILT_IN, ("clear(round) that returns an Outcome",))


def mechanism_names() -> list[str]:
    """The built-in mechanisms, then the installed ones."""
    return MECHANISMS.names()


def load_mechanism(
    name: str, options: Mapping[str, Any] = MappingProxyType({}), **settings: Any
) -> Mechanism:
    """Make a built-in mechanism, an installed one, or "module:name". Failures raise ValueError.

    `options` are the mechanism's own. Of the standard `settings` (merge, partition, subgraph_size, grouping
    and regroup_every) it gets those that it takes.
    """
    return load_plugin(MECHANISMS, name, options, **settings)


def supports_regions(mechanism: Mechanism) -> bool:
    """Whether a mechanism says that it heeds `round.regions`. One that is silent is taken not to."""
    return bool(getattr(mechanism, "supports_regions", False))


def supports_lots(mechanism: Mechanism) -> bool:
    """Whether a mechanism says that it heeds `round.lots`. One that is silent is taken not to."""
    return bool(getattr(mechanism, "supports_lots", False)) or needs_lots(mechanism)


def needs_lots(mechanism: Mechanism) -> bool:
    """Whether a mechanism says that it takes only rounds with lots."""
    return bool(getattr(mechanism, "needs_lots", False))


def ignored_settings(mechanism: Mechanism) -> Mapping[str, str]:
    """The [auction] keys that a mechanism says cannot act on it, each with when. "" means always."""
    ignores = getattr(mechanism, "ignores", None)
    return ignores if isinstance(ignores, Mapping) else {}
