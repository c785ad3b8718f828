"""Simulate a spectrum-leasing market built on the DA² double auction.

The names here are the public interface, and stay. The sub-packages may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from market.errors import InputError, Interrupted, MarketError
from market.version import __version__

if TYPE_CHECKING:
    from market.results.run import Run
    from market.study.runs import check, init, run, scenarios, simulate

# Imported on first use, so that `market --help` does not wait for NumPy.
_HOMES = {
    "auction.graph": "ConflictGraph",
    "auction.round": "Mechanism Outcome Round Status",
    "results.run": "Run",
    "scenario.scenario": "Scenario",
    "simulation.reputation": "ReputationRule",
    "simulation.strategies": "Situation Strategy",
    "study.audit": "audit",
    "study.clearing": "clear",
    "study.folders": "load report resume",
    "study.paper": "paper",
    "study.runs": "check init run scenarios simulate",
    "study.sites": "sites",
    "study.traffic": "traffic",
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names.split()}


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module 'market' has no attribute {name!r}")
    return getattr(import_module(f"market.{_HOME_OF[name]}"), name)
