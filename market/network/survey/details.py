"""What a site list's rows say apart from the position: operator, id, mast, range, capacity and region."""

import re
import unicodedata
from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from market.auction.graph import Floats
from market.errors import InputError
from market.inputs.account import IGNORE, listed
from market.inputs.sites.columns import find_site_columns
from market.inputs.sites.locating import length_unit
from market.inputs.tables.numbers import Numbers, matches
from market.inputs.tables.table import Batch, Table, is_missing, words
from market.network.survey.antennas import AntennaColumns
from market.network.survey.sharing import Sharing, plain_sharers
from market.scenario.sites import SiteSettings
from market.scenario.units import parse_length

_CELLS_PER_MAST = 256
"""An LTE cell's number is its eNodeB's times this, plus a sector."""
_GB_PER_HOUR = {"kbit/s": 0.00045, "Mbit/s": 0.45, "Gbit/s": 450.0, "GB/h": 1.0}
_SHORTEST_RANGE = 20.0


def _tidied(cells: pa.Array) -> pa.Array:
    """One spelling of spaces and accents, and 20801 for a code that was exported as 20801.0."""
    if not pc.all(pc.string_is_ascii(cells), min_count=0).as_py():
        # Not Arrow's utf8_normalize, which before version 26 takes accents apart when asked for NFC.
        cells = pa.array([unicodedata.normalize("NFC", text) for text in cells.to_pylist()], pa.string())
    spaced = pc.replace_substring_regex(cells, r"[\s\x{a0}\p{Cc}]+", " ")
    return pc.replace_substring_regex(spaced, r"^(\d+)\.0$", r"\1")


class SiteDetails:
    def __init__(self, table: Table, settings: SiteSettings, numbers: Numbers, taken: list[int]) -> None:
        self._table, self._numbers = table, numbers
        named = {key: value for key, value in settings if key.endswith("_column")}
        found = find_site_columns(table, named, taken)
        self._roles, self._fields = found.roles, found.cell_fields
        self._labels = {f"label {column}": column for column in found.labels}
        self.label_titles = {key: table.columns[column] for key, column in self._labels.items()}
        """By the name that each has among the rows."""
        self.columns = list(dict.fromkeys([*self._roles.values(), *self._fields.values(), *found.labels]))
        self.antennas = AntennaColumns(table, settings, numbers, [*taken, *self._roles.values()])
        self.columns += [column for column in self.antennas.columns.values() if column not in self.columns]
        self.sorts = table.options.sorts
        self.id_title = self._title("id") if "id" in self._roles else "cell"
        self.id_is_chosen = "id" in self._roles and settings.id_column is not None
        self.groups_cells = settings.group == "auto" and {"radio", "cell"} <= self._fields.keys()
        self._names_operators = "operator" in self._roles or bool(self._fields)
        self._sought_operator = settings.operator_column is None
        self._lacks_id = not (settings.id_column or "id" in self._roles or "cell" in self._fields)
        if "range" in self._roles and not settings.range_column:
            self._check_range_unit()

    def _title(self, role: str) -> str:
        return self._table.columns[self._roles[role]]

    def _unit(self, role: str) -> str:
        if role == "range":
            return length_unit(self._title(role)) or "metres"
        speed = re.search(r"([kmg])(bps|bits|bitps)$", "".join(words(self._title(role))))
        return {"k": "kbit/s", "m": "Mbit/s", "g": "Gbit/s"}[speed[1]] if speed else "GB/h"

    def _check_range_unit(self) -> None:
        title = self._title("range")
        values = self._numbers.read(self._table.sample[self._roles["range"]], title)
        if not length_unit(title) and (values < _SHORTEST_RANGE).mean() > 0.5:
            raise InputError(
                f"{self._table.name}: the ranges in {listed([title])} are too short to be metres. End the "
                "column's name with its unit, such as km, or set "
                f"{self._table.options.setting('range_column')} "
                f"to {IGNORE}."
            )

    def explain(self) -> None:
        note, setting = self._table.account.note, self._table.options.setting
        for role in self._roles:
            unit = f", in {self._unit(role)}" if role in ("range", "capacity") else ""
            overrides = ". It takes the place of --range (sites.conflict_range)" * (role == "range")
            note(f"The {role} is {listed([self._title(role)])}{unit}{overrides}.")
        if self._fields and "operator" not in self._roles:
            note("Operators are named by MCC and MNC.")
        if self._sought_operator and not self._names_operators:
            note(f"No column of operators was found. If there is one, set {setting('operator_column')}.")
        if self._lacks_id:
            how = "named by position" if self.sorts else "numbered"
            note(
                f"No column of ids was found, so the sites were {how}. If there is one, "
                f"set {setting('id_column')}."
            )

    def in_order(self, rows: pd.DataFrame) -> pd.DataFrame:
        """From west to east, and then by all else that the rows say, so that only true copies tie."""
        # The columns of JSON come in the order in which its rows first mention them.
        labels = sorted(self.label_titles, key=self.label_titles.__getitem__)
        return rows.sort_values([*rows.columns.drop(["line", *labels]), *labels])

    def restate_id(self, sentence: str) -> None:
        """Whether an id tells the sites apart is known only once they are read."""
        notes, said = self._table.account.notes, f"The id is {listed([self.id_title])}."
        notes[:] = [sentence if note == said else note for note in notes]
        self._table.account.note(sentence)

    def describe(self, batch: Batch, places: Floats) -> pd.DataFrame:
        """A row for each operator in each of the batch's rows."""
        rows = pd.DataFrame(places, columns=["x", "y"]).assign(line=batch.lines, operator="", id="", mast=-1)
        if self._fields:
            self._add_cell_fields(rows, batch)
        for role, column in (self._roles | self._labels).items():
            cells = pc.if_else(is_missing(batch.cells[column]), "", batch.cells[column])
            measured = role in ("range", "capacity")
            rows[role] = self._amounts(role, cells, batch) if measured else _tidied(cells).to_pandas()
        for role in self.antennas.columns:
            rows[role] = self.antennas.read(role, batch)
        nameless = (rows["operator"] == "").to_numpy() & self._names_operators
        self._table.account.skip("without an operator", batch.lines[nameless])
        return self._split_shared(rows[~nameless]) if "operator" in self._roles else rows[~nameless]

    def _split_shared(self, rows: pd.DataFrame) -> pd.DataFrame:
        names = rows["operator"].unique().tolist()
        first = self._table.sample[self._roles["operator"]].unique().to_pylist()
        sharing, account = Sharing(first + names), self._table.account
        if self._table.options.reader == 1:
            sharers = {name: plain_sharers(name, sharing.alone) for name in names}
        else:
            sharers = {name: sharing.sharers(name) for name in names}
        operators = list(dict.fromkeys(part for parts in sharers.values() for part in parts))
        if doubtful := list(filter(sharing.is_doubtful, operators)):
            account.warn(
                f"{listed(doubtful, 3)} may name several operators, but counted as one. To divide them, "
                "put a semicolon between the names."
            )
        if all(parts == [name] for name, parts in sharers.items()):
            return rows
        account.note("Rows that name several operators gave a site to each.")
        if guests := [name for name in operators if name.casefold() not in sharing.alone]:
            account.note(f"Operators found only on shared masts: {listed(guests)}.")
        return (
            rows.assign(operator=rows["operator"].map(sharers))
            .explode("operator")
            .astype({"operator": "str"})
        )

    def _add_cell_fields(self, rows: pd.DataFrame, batch: Batch) -> None:
        cells = {field: batch.cells[column] for field, column in self._fields.items()}
        codes = {}
        for field in cells.keys() - {"radio"}:
            values = self._numbers.read(cells[field], field)
            codes[field] = np.where((values >= 0) & (values < 2**53), values, -1).astype(np.int64)
        text = {field: pa.array(values).cast(pa.string()) for field, values in codes.items()}
        network = pc.binary_join_element_wise(text["mcc"], pc.utf8_lpad(text["mnc"], 2, "0"), "-")
        rows["operator"] = pc.if_else((codes["mcc"] > 0) & (codes["mnc"] >= 0), network, "").to_pandas()
        if "cell" in codes:
            rows["id"] = pc.if_else(codes["cell"] >= 0, text["cell"], "").to_pandas()
        if self.groups_cells:
            is_lte = matches(cells["radio"], "(?i)^(LTE|4G)$")
            # Phones report the highest numbers for a cell that they could not identify.
            known = is_lte & (codes["cell"] >= _CELLS_PER_MAST) & (codes["cell"] < 2**28 - 1)
            rows["mast"] = np.where(known, codes["cell"] // _CELLS_PER_MAST, -1)

    def _amounts(self, role: str, cells: pa.Array, batch: Batch) -> Floats:
        """NaN where a cell is empty. A wrong one is refused, since a default would pass unnoticed."""
        title, unit = self._title(role), self._unit(role)
        values = self._numbers.read(cells, title)
        values *= parse_length(f"1 {unit}") if role == "range" else _GB_PER_HOUR[unit]
        for row in np.flatnonzero(~(values > 0) & (pc.binary_length(cells).to_numpy() > 0)):
            text = cells[row].as_py()
            with suppress(ValueError):
                values[row] = parse_length(text) if role == "range" else np.nan
            if not values[row] > 0:
                raise InputError(
                    f"{self._table.name}, line {batch.lines[row]}: {text[:60]!r} in column {title!r} is "
                    "not a "
                    f"{role} above zero. Mend it, or set {self._table.options.setting(f'{role}_column')} "
                    f"to {IGNORE}."
                )
        return values
