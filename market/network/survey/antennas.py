"""Each site's power and height, where its list gives them.

Lists have such columns for many reasons, so a fault in one that was merely found is raised only when radio
comes to need it.
"""

import re
from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from market.auction.graph import Floats
from market.errors import InputError
from market.inputs.account import IGNORE, Account, listed
from market.inputs.sites.locating import length_unit
from market.inputs.tables.numbers import Numbers, matches, mostly
from market.inputs.tables.table import Batch, Table, is_missing, words
from market.network.network import Antennas
from market.scenario.radio import HEIGHTS, POWERS
from market.scenario.sites import SiteSettings
from market.scenario.units import parse_length, parse_power
from market.wording import counted

_POWER_UNITS = {"dbm": "dBm", "dbw": "dBW", "kw": "kW", "mw": "mW", "watts": "W", "watt": "W", "w": "W"}
_POWER_UNIT = "|".join(_POWER_UNITS)
_TITLES = {
    "power": (
        f"(max)?(eirp|erp)(power)?(in)?({_POWER_UNIT})?",
        f"(max)?(tx|transmit|transmitter|radiated|site)?(power|pwr)(in)?({_POWER_UNIT})?",
        f"(bs|bts|cell|antenna|station)(tx)?(eirp|erp|power)(in)?({_POWER_UNIT})",
    ),
    "height": tuple(
        f"{whose}(height|hgt)(agl)?(in)?(m|metres|meters|ft|feet)?(agl)?"
        for whose in ("(antenna|ant|tx)", "(site|bs|mast|tower)?")
    ),
}
_HINTS = {"power": {"power", "pwr", "eirp", "erp"}, "height": {"height", "hgt", "agl"}}
_BOUNDS = {"power": (POWERS, "dBm"), "height": (HEIGHTS, "m")}
_DIPOLE = 2.15  # dB. ERP is measured against one, and EIRP against an antenna without gain.
_USUAL_WATTS, _VERY_LOUD = {10, 20, 40, 60, 80}, 70.0


class AntennaColumns:
    def __init__(self, table: Table, settings: SiteSettings, numbers: Numbers, taken: list[int]) -> None:
        self._table, self._numbers, self._fault = table, numbers, ""
        self._named = {"power": settings.power_column, "height": settings.height_column}
        self._power_unit = settings.power_unit
        found = {role: self._find(role, taken) for role in self._named}
        self.columns = {role: column for role, column in found.items() if column is not None}
        if self._power_unit and "power" not in self.columns:
            setting = table.options.setting
            raise InputError(
                f"{table.name}: {setting('power_unit')} needs a column. "
                f"Name it with {setting('power_column')}."
            )

    def _find(self, role: str, taken: list[int]) -> int | None:
        table = self._table
        if name := self._named[role]:
            return None if name.lower() == IGNORE else table.column(name, f"{role}_column")
        for pattern in _TITLES[role]:
            for number, title in enumerate(table.columns):
                fits = number not in taken and re.fullmatch(pattern, "".join(words(title)))
                if fits and mostly(matches(table.sample[number], r"^[-−+]?[\d.]")):
                    return number
        return None

    def _title(self, role: str) -> str:
        return self._table.columns[self.columns[role]]

    def _unit(self, role: str) -> str | None:
        if role == "height":
            return length_unit(self._title(role)) or "metres"
        if self._power_unit:
            return self._power_unit
        ending = re.search(
            f"(?:\\b|(?<=rp)|(?<=power))(d bm|d bw|k w|m w|{_POWER_UNIT})$",
            " ".join(words(self._title(role))),
        )
        return _POWER_UNITS[ending[1].replace(" ", "")] if ending else None

    def read(self, role: str, batch: Batch) -> Floats:
        """In dBm or metres, and NaN where a cell is empty."""
        try:
            return self._read(role, batch)
        except InputError as error:
            if self._named[role]:
                raise
            self._fault = self._fault or str(error)
            return np.full(len(batch.lines), np.nan)

    def _read(self, role: str, batch: Batch) -> Floats:
        cells, title, unit = batch.cells[self.columns[role]], self._title(role), self._unit(role)
        given = ~is_missing(cells)
        plain = self._numbers.read(pc.if_else(given, cells, ""), title)
        if role == "height":
            values = plain * parse_length(f"1 {unit}")
        elif unit:
            with np.errstate(all="ignore"):
                values = (
                    parse_power(f"0 {unit}") + plain
                    if "dB" in unit
                    else parse_power(f"1 {unit}") + 10 * np.log10(plain)
                )
        else:
            values = np.full(len(plain), np.nan)
        for row in np.flatnonzero(given & np.isnan(plain)):
            text = cells[row].as_py()
            with suppress(ValueError):
                if role == "height":
                    values[row] = parse_length(text)
                elif not unit or ("dB" in unit) == ("db" in text.lower()):
                    values[row] = parse_power(text)
        ((low, high), shown), unit_setting = _BOUNDS[role], self._table.options.setting("power_unit")
        for row in np.flatnonzero(given & ~((values >= low) & (values <= high)))[:1]:
            fault = f"is not a {role} from {low:g} to {high:g} {shown}. Mend it"
            if not unit and np.isfinite(plain[row]):
                fault = f"may be dBm or watts. Say which with {unit_setting}"
            elif unit == "dBm" and (plain[row] > high or "w" in cells[row].as_py().lower()):
                fault = f"looks like watts, in a column of dBm. Mend it, set {unit_setting} to W"
            raise InputError(
                f"{self._table.name}, line {batch.lines[row]}: {cells[row].as_py()[:60]!r} in column "
                f"{title!r} {fault}, or set {self._table.options.setting(f'{role}_column')} to {IGNORE}."
            )
        return values + _DIPOLE * (role == "power" and self._is_erp())

    def _is_erp(self) -> bool:
        return bool(re.search(r"\b(max)?erp", " ".join(words(self._title("power")))))

    def of_sites(self, rows: pd.DataFrame) -> Antennas | None:
        """A site is as loud and as high as the most that its rows say."""
        account, values, table = Account(), {}, self._table
        for role, hints in _HINTS.items():
            alike = [title for title in table.columns if hints & set(words(title))]
            if alike and role not in self.columns and not self._named[role]:
                account.note(
                    f"{listed(alike)} was not taken as the {role}, and radio.{role} was. To use it, name it "
                    f"with {table.options.setting(f'{role}_column')}."
                )
        for role in self.columns:
            of_site = rows.groupby("site")[role]
            values[role], unit = of_site.max().to_numpy(), self._unit(role)
            account.note(f"The {role} is {listed([self._title(role)])}{f', in {unit}' if unit else ''}.")
            if differing := int((of_site.nunique() > 1).sum()):
                account.note(
                    f"The rows of {counted(differing, 'site')} differ in {role}; the largest was taken."
                )
            if missing := int(np.isnan(values[role]).sum()):
                account.note(f"For {counted(missing, 'site')} without a {role}, radio.{role} was taken.")
        if "power" in values:
            self._doubt_power(rows, account)
        if not account.notes:
            return None
        return Antennas(values.get("power"), values.get("height"), account.sentences(), self._fault)

    def _doubt_power(self, rows: pd.DataFrame, account: Account) -> None:
        title, power = self._title("power"), rows["power"].dropna()
        if self._is_erp():
            account.note(f"{listed([title])} is an ERP, so {_DIPOLE} dB were added to make it an EIRP.")
        elif not re.search("eirp|radiated", title.lower()):
            account.note(
                f"{listed([title])} was taken as the EIRP. If it lacks the antenna's gain, add that."
            )
        round_watts = power.nunique() > 1 and set(power) <= _USUAL_WATTS and power.max() >= 40
        if self._unit("power") == "dBm" and (round_watts or power.max() > _VERY_LOUD):
            account.warn(
                f"{listed([title])} may hold watts: line {rows['line'][power.idxmax()]} has {power.max():g}, "
                f"which as dBm is {10 ** (power.max() / 10 - 3):,.0f} W. If so, set "
                f"{self._table.options.setting('power_unit')} to W."
            )
