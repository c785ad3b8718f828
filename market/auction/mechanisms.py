"""The mechanisms, by name."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from market.auction.plugins import load_plugin, plugin_names
from market.auction.round import Mechanism

GROUP = "market.mechanisms"
BUILT_IN = {
    "da2": "market.auction.da2:DA2",
    "tdsa": "market.auction.baselines:TDSA",
    "trust": "market.auction.baselines:TRUST",
    "district": "market.auction.district:District",
    "clock": "market.auction.clock:Clock",
}


def mechanism_names() -> list[str]:
    """The built-in mechanisms, then the installed ones."""
    return plugin_names(GROUP, BUILT_IN)


def load_mechanism(
    name: str, options: Mapping[str, Any] = MappingProxyType({}), **settings: Any
) -> Mechanism:
    """Make a built-in mechanism, an installed one, or "module:name". Failures raise ValueError.

    `options` are the mechanism's own. Of the standard `settings` (merge, partition, subgraph_size, grouping
    and regroup_every) it gets those that it takes.
    """
    mechanism = load_plugin(GROUP, name, BUILT_IN, options, **settings)
    if not callable(getattr(mechanism, "clear", None)):
        raise ValueError(
            f"{name!r} is not a mechanism: it needs a method clear(round) that returns an Outcome."
        )
    return mechanism


def supports_regions(mechanism: Mechanism) -> bool:
    """Whether a mechanism says that it heeds `round.regions`. One that is silent is taken not to."""
    return bool(getattr(mechanism, "supports_regions", False))
