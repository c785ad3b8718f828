"""Numbers with either decimal mark, and with marks between their thousands."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from market.auction.graph import Flags, Floats
from market.errors import InputError
from market.inputs.tables.header import NARROW
from market.inputs.tables.table import Table

_POINT = r"^[-+]?((\d+|[1-9]\d{0,2}(,\d{2,3})*,\d{3})(\.\d*)?|\.\d+)([eE][-+]?\d+)?$"
_WIDE = f"[{''.join(map(chr, NARROW))}]"
_COMMA = r"^[-+]?((\d+|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?|,\d+)([eE][-+]?\d+)?$"


def narrow(cells: pa.Array) -> pa.Array:
    """With plain digits and signs for the full-width ones of East Asian keyboards, and for Arabic digits."""
    if pc.all(pc.string_is_ascii(cells), min_count=0).as_py():
        return cells
    if not pc.any(pc.match_substring_regex(cells, _WIDE), min_count=0).as_py():
        return cells
    return pa.array([text and text.translate(NARROW).strip() for text in cells.to_pylist()], pa.string())


def matches(cells: pa.Array, pattern: str) -> Flags:
    return pc.match_substring_regex(narrow(cells), pattern).to_numpy(zero_copy_only=False)


def mostly(flags: Flags | np.bool_) -> bool:
    return bool(flags.size > 0 and flags.mean() > 0.5)


def _plain(cells: pa.Array) -> pa.Array:
    """Without spaces or apostrophes between thousands, a spreadsheet's leading apostrophe, or a % sign."""
    cells = pc.replace_substring_regex(narrow(cells), "^[−–]", "-")
    grouped = matches(cells, r"^[-+]?\d{1,3}([ \x{a0}\x{202f}\x{2009}'’]\d{3})+([.,]\d*)?$")
    cells = pc.if_else(grouped, pc.replace_substring_regex(cells, r"[^-+\d.,]", ""), cells)
    return pc.replace_substring_regex(cells, r"^'|[ \x{a0}]?%$", "")


def numeric_share(cells: pa.Array) -> float:
    cells = _plain(cells)
    return float((matches(cells, _POINT) | matches(cells, _COMMA)).mean()) if len(cells) else 0.0


def _shown_mark(cells: pa.Array) -> str | None:
    """The decimal mark that most of the cells which can be read only one way have."""
    point, comma = matches(cells, _POINT), matches(cells, _COMMA)
    lead = int(point.sum()) - int(comma.sum())
    return None if lead == 0 else "point" if lead > 0 else "comma"


class Numbers:
    """Reads the numbers of one table. Only a cell like 1,234 or 1.234 needs the others to settle it."""

    def __init__(self, table: Table, sample: pa.Array | None = None) -> None:
        self._table = table
        self._given = None if table.options.decimal == "auto" else table.options.decimal
        self._shown = _shown_mark(_plain(pa.concat_arrays(table.sample) if sample is None else sample))

    def read(self, cells: pa.Array, title: str, *, small: bool = False) -> Floats:
        """NaN for what is not a number. `small` values, such as degrees, have no thousands."""
        # Spreadsheets write semicolons where the comma is the decimal mark.
        usual = None if self._table.delimiter == ";" else "point"
        if small or (self._given or self._shown or usual) == "point":
            try:
                # Tidy numbers, which most files have, need none of the patterns below.
                values = pc.cast(cells, pa.float64()).to_numpy()
                return np.where(np.isfinite(values), values, np.nan)
            except pa.ArrowInvalid:
                pass
        cells = _plain(cells)
        point, comma = matches(cells, _POINT), matches(cells, _COMMA)
        doubtful = point & comma & matches(cells, "[.,]")
        if small:
            point &= ~(doubtful & matches(cells, ","))
        elif doubtful.any():
            example = cells.filter(doubtful)[0].as_py()
            mark = self._given or _shown_mark(cells) or self._shown or ("." in example and usual)
            if not mark:
                raise InputError(
                    f"{self._table.name}: in column {title!r}, {example!r} may have a decimal mark or a mark "
                    f"between thousands. Set {self._table.options.setting('decimal')} to point or comma."
                )
            point &= ~doubtful | (mark == "point")
        with_point = pc.replace_substring(cells, ",", "")
        with_comma = pc.replace_substring(pc.replace_substring(cells, ".", ""), ",", ".")
        text = pc.if_else(point, with_point, pc.if_else(comma, with_comma, "nan"))
        values = pc.cast(text, pa.float64()).to_numpy()
        return np.where(np.isfinite(values), values, np.nan)
