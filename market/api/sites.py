"""How a site list or conflict graph is read: the function behind `market sites`."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from market.errors import InputError
from market.inputs.account import Account
from market.inputs.tables.frames import as_file
from market.network.network import Network
from market.network.radio.rules import agreement, contour_ranges, radio_notes, under_rule
from market.network.radio.transmitters import Transmitters
from market.network.survey.survey import Survey, survey
from market.scenario.mistakes import checked_settings
from market.scenario.radio import RadioSettings
from market.scenario.sites import SiteSettings
from market.scenario.units import format_frequency
from market.showing import Shown

_NUMBERED = re.compile(r"site-\d+|.+ \(\d+\)")


@dataclass(frozen=True, eq=False)
class SiteReading(Shown):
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
    (all three in metres), `capacity`, `region`, `power_dbm` and `height_m`."""
    conflicts: pd.DataFrame = field(repr=False)
    """`site` and `other`, each pair once."""
    providers: dict[str, int]
    """Each operator's number of sites, the largest first."""
    skipped: pd.DataFrame = field(repr=False)
    """`reason`, the number of `rows`, and the first few `lines`."""
    notes: list[str]
    """What was found, guessed and skipped, as sentences."""
    _network: Network = field(repr=False)
    rules: pd.DataFrame | None = field(default=None, repr=False)
    """Where the conflicts were measured and the sites have positions, a row for each `rule`: its `conflicts`,
    its `degree`, the measured ones that it `found`, their share of all measured (`recall`) and of its own
    (`precision`), and `f1`, which weighs the two alike."""
    _inputs: tuple[Path, ...] = field(default=(), repr=False)

    def write_map(self, path: str | PathLike[str]) -> Path:
        """Draw the sites and their conflicts on a self-contained HTML page."""
        self._report().write(self._writable(path))
        return Path(path)

    def write_csv(self, path: str | PathLike[str]) -> Path:
        """Save the sites as a small clean list, which can stand in for the file."""
        if "range" not in self.sites:
            raise InputError(f"{self.file}: a conflict graph has no positions that give its conflicts again.")
        # A range that all share is the setting's, and saving it would stop that setting from working.
        shared = ["range"] if self.sites["range"].nunique() == 1 else []
        return self._write_table(path, self.sites.drop(columns=shared))

    def write_edges(self, path: str | PathLike[str]) -> Path:
        """Save the conflicts as a CSV file with the columns `site` and `other`."""
        return self._write_table(path, self.conflicts)

    def _write_table(self, path: str | PathLike[str], table: pd.DataFrame) -> Path:
        from market.reports.page import write_file
        from market.results.folders import csv_text

        write_file(self._writable(path), csv_text(table))
        return Path(path)

    def _writable(self, path: str | PathLike[str]) -> Path:
        target = Path(path)
        if target.exists() and any(map(target.samefile, (self.file, *self._inputs))):
            raise InputError(f"{target} is the file that was read. Choose another name.")
        try:
            is_new = not (target.is_symlink() or target.exists())
            if not target.is_fifo():
                target.open("ab").close()
            if is_new:
                target.unlink()
        except OSError as error:
            raise InputError(f"{target} cannot be written: {error.strerror}. Choose another name.") from None
        return target.resolve() if target.is_symlink() and target.is_file() else target

    def _report(self) -> Any:
        from market.reports.site_map import sites_report

        return sites_report(self._network, f"Sites in {self.file.name}")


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
    if network.antennas and not network.antennas.fault:
        columns |= {"power_dbm": network.antennas.power, "height_m": network.antennas.height}
    columns["degree"] = network.graph.degrees
    order = "site provider latitude longitude x y range capacity region power_dbm height_m degree"
    return pd.DataFrame({name: columns[name] for name in order.split() if columns.get(name) is not None})


def sites(
    file: str | PathLike[str] | pd.DataFrame,
    *,
    centre: tuple[float, float] | str | None = None,
    size: str | None = None,
    conflict_range: str | None = None,
    conflicts: str | None = None,
    radio: Mapping[str, Any] | None = None,
    **settings: Any,
) -> SiteReading:
    """Read a site list or a conflict graph, from a file or a data frame.

    The keywords are the keys of a scenario's [sites] table. `radio` has those of its [radio] table, of which
    `conflicts` may be given by itself. With `reader=3`, the sites have the order and names of format 3.

    >>> market.sites("towers.csv", centre=(53.346, -6.2607), size="2km").providers
    """
    given = {"centre": centre, "size": size, "conflict_range": conflict_range} | settings
    path = as_file(file)
    if given.get("interference") is not None:
        given["interference"] = as_file(given["interference"], "interference")
    model = checked_settings(
        RadioSettings, "radio", {**(radio or {}), **({"conflicts": conflicts} if conflicts else {})}
    )
    checked = checked_settings(SiteSettings, "sites", given)
    found = survey(path, checked)
    network, notes, rules = under_rule(found.network, model), list(found.network.notes), None
    if network.measured and network.is_to_scale:
        rules = pd.DataFrame(agreement(network, model, checked.conflict_range))
    notes += _radio_notes(network, model, compared=rules is not None)
    if model.conflicts != "range" and not network.measured and conflict_range:
        notes.append(f"--range (sites.conflict_range) has no effect under the {model.conflicts} rule.")
    if given.get("reader") is None and _has_numbered_sites(network):
        notes.append(
            "A scenario of format 3, such as metro, names by position the sites that are numbered here. "
            "To see those names, give --reader 3 (reader=3)."
        )
    found = replace(found, network=replace(found.network, graph=network.graph))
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
        notes=notes,
        _network=replace(network, notes=tuple(notes)),
        rules=rules,
        _inputs=(checked.interference,) if checked.interference else (),
    )


def _has_numbered_sites(network: Network) -> bool:
    given = {cell for label in network.ids.labels for cell in label.cells} if network.ids else set()
    return any(_NUMBERED.fullmatch(name) and name not in given for name in network.sites)


def _radio_notes(network: Network, radio: RadioSettings, *, compared: bool) -> list[str]:
    by_rule = radio.conflicts != "range" and not network.measured
    notes = [f"The conflicts are those of the {radio.conflicts} rule."] * by_rule
    if network.measured and radio.conflicts != "range":
        notes.append("A file gives the conflicts, so --conflicts (radio.conflicts) does not.")
    if network.measured and network.positions is not None and not network.has_unit:
        notes.append("To see how many of the conflicts each rule finds, give the positions' unit with --crs.")
    if by_rule or compared:
        transmitters = Transmitters.of(network, radio)
        ends = {"dBm": transmitters.power, "m high": transmitters.height, "m": contour_ranges(transmitters)}
        power, height, apart = (
            " to ".join(dict.fromkeys(f"{end:,.0f}" for end in (values.min(), values.max()))) + f" {unit}"
            for unit, values in ends.items()
        )
        notes.append(
            f"The sites radiate {power} at {format_frequency(radio.frequency)}, and are {height}."
            + f" By the contour rule, like sites conflict within {apart}."
            * (compared or radio.conflicts == "contour")
        )
        notes += radio_notes(network, radio)
    elif radio.model_copy(update={"conflicts": "range"}).model_dump() != RadioSettings().model_dump():
        when = (
            "where a file gives the conflicts" if network.measured else "under the range rule (--conflicts)"
        )
        notes.append(f"Power, height and band have no effect {when}.")
    return notes


def skipped_table(account: Account) -> pd.DataFrame:
    rows = [(entry.reason, entry.count, entry.lines) for entry in account.skipped.values()]
    return pd.DataFrame(rows, columns=["reason", "rows", "lines"]).astype({"rows": int})
