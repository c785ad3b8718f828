"""How much a user's file may hold. Each limit is checked before the memory is taken."""

from market.errors import InputError

MAX_FILE_BYTES = 16 * 2**30
"""A file on disk, and a table of text once unpacked. Such tables are read in parts."""
MAX_WHOLE_BYTES = 256 * 2**20
"""JSON or an unpacked workbook, which are held whole."""
MAX_PACKING = 200
"""Unpacked bytes per packed byte, once past the first 64 MiB. Real tables reach about 30."""
MAX_ARCHIVE_DEPTH = 3
MAX_MEMBERS = 200
MAX_JSON_DEPTH = 64
MAX_LINE_BYTES = 4 * 2**20
MAX_COLUMNS = 50_000
MAX_SHEET_CELLS = 20_000_000
MAX_KEPT_ROWS = 5_000_000
"""Rows of a site list that are left after the cut."""
MAX_SITES = 200_000
MAX_CONFLICTS = 10_000_000
MAX_STEPS = 2_000_000
MAX_READINGS = 50_000_000
"""Series × steps of a trace."""


def too_large(what: str, limit: int) -> InputError:
    size = f"{limit // 2**30} GiB" if limit >= 2**30 else f"{limit / 2**20:g} MiB"
    return InputError(f"{what} is past the limit of {size}.")


def check_count(name: str, count: int, things: str, limit: int, mend: str = "") -> None:
    if count > limit:
        raise InputError(f"{name}: more than {limit:,} {things}, which is the limit. {mend}".strip())
