"""How a site list or conflict graph is read: the function behind `market sites`."""

from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from market.errors import InputError
from market.inputs.account import Account
from market.inputs.tables.frames import as_file
from market.network.network import Network
from market.network.survey.survey import Survey, survey
from market.scenario.mistakes import checked_settings
from market.scenario.sites import SiteSettings


@dataclass(frozen=True, eq=False)
class SiteReading:
    """A file's sites, just as a run with the same settings would have them."""

    file: Path
    rows: int
    """Rows of data in the file, whether used or not."""
    outside: int
    """Rows that were sound, but not in the box or polygon."""
    centre: tuple[float, float] | None
    """The latitude and longitude that `x` and `y` are measured from, where the file has geography."""
    sites: pd.DataFrame = field(repr=False)
    """`site`, `provider` and `degree`. Where known, also `latitude`, `longitude`, `x` and `y`, `range`
    (all three in metres), `capacity` and `region`."""
    conflicts: pd.DataFrame = field(repr=False)
    """`site` and `other`, each pair once."""
    providers: dict[str, int]
    """Each operator's number of sites, the largest first."""
    skipped: pd.DataFrame = field(repr=False)
    """`reason`, the number of `rows`, and the first few `lines`."""
    notes: list[str]
    """What was found, guessed and skipped, as sentences."""
    _network: Network = field(repr=False)

    def write_map(self, path: str | PathLike[str]) -> Path:
        """Draw the sites and their conflicts on a self-contained HTML page."""
        from market.reports.site_map import write_site_map

        target = self._writable(path)
        return write_site_map(self._network, target, f"Sites in {self.file.name}")

    def write_csv(self, path: str | PathLike[str]) -> Path:
        """Save the sites as a small clean list, which can stand in for the file."""
        from market.results.folders import csv_text

        if self._network.ranges is None:
            raise InputError(f"{self.file}: a conflict graph has no positions that give its conflicts again.")
        # A range that all share is the setting's, and saving it would stop that setting from working.
        shared = ["range"] if self.sites["range"].nunique() == 1 else []
        target = self._writable(path)
        target.write_text(csv_text(self.sites.drop(columns=shared)), encoding="utf-8", newline="")
        return target

    def _writable(self, path: str | PathLike[str]) -> Path:
        target = Path(path)
        if target.exists() and target.samefile(self.file):
            raise InputError(f"{target} is the file that was read. Choose another name.")
        try:
            target.open("ab").close()
        except OSError as error:
            raise InputError(f"{target} cannot be written: {error.strerror}. Choose another name.") from None
        return target


def _site_table(found: Survey) -> pd.DataFrame:
    network = found.network
    columns: dict[str, Any] = {
        "site": network.sites,
        "provider": np.array(network.operators, dtype=object)[network.operator],
    }
    if network.centre and found.places is not None:
        columns["longitude"], columns["latitude"] = found.places.T
    if network.positions is not None:
        # A grid's own x and y are kept, since they mean something to its user.
        columns["x"], columns["y"] = (network.positions if network.centre else np.asarray(found.places)).T
    columns |= {"range": network.ranges, "capacity": network.capacity, "region": network.region}
    columns["degree"] = network.graph.degrees
    order = "site provider latitude longitude x y range capacity region degree"
    return pd.DataFrame({name: columns[name] for name in order.split() if columns.get(name) is not None})


def sites(
    file: str | PathLike[str] | pd.DataFrame,
    *,
    centre: tuple[float, float] | str | None = None,
    size: str | None = None,
    conflict_range: str | None = None,
    **settings: Any,
) -> SiteReading:
    """Read a site list or a conflict graph, from a file or a data frame.

    The keywords are the keys of a scenario's [sites] table.

    >>> market.sites("towers.csv", centre=(53.346, -6.2607), size="2km").providers
    """
    given = {"centre": centre, "size": size, "conflict_range": conflict_range} | settings
    path = as_file(file)
    checked = checked_settings(SiteSettings, "sites", given)
    found = survey(path, checked)
    network = found.network
    names, edges = np.array(network.sites, dtype=object), network.graph.edges()
    return SiteReading(
        file=path,
        rows=found.account.rows,
        outside=found.outside,
        centre=network.centre,
        sites=_site_table(found),
        conflicts=pd.DataFrame({"site": names[edges[:, 0]], "other": names[edges[:, 1]]}),
        providers=dict(zip(network.operators, np.bincount(network.operator).tolist(), strict=True)),
        skipped=skipped_table(found.account),
        notes=list(network.notes),
        _network=network,
    )


def skipped_table(account: Account) -> pd.DataFrame:
    rows = [(entry.reason, entry.count, entry.lines) for entry in account.skipped.values()]
    return pd.DataFrame(rows, columns=["reason", "rows", "lines"]).astype({"rows": int})
