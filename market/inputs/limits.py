"""How much a user's file may hold. Each limit is checked before the memory is taken."""

MAX_FILE_BYTES = 16 * 2**30
"""A file on disk, and a table of text once unpacked. Such tables are read in parts."""
MAX_WHOLE_BYTES = 256 * 2**20
"""GeoJSON, a graph or an unpacked workbook, which are held whole."""
MAX_PACKING = 500
"""Unpacked bytes per packed byte, once past the first 64 MiB. Real tables reach about 30."""
MAX_ARCHIVE_DEPTH = 2
MAX_JSON_DEPTH = 64
MAX_LINE_BYTES = 2**20
MAX_COLUMNS = 50_000
MAX_SHEET_CELLS = 20_000_000
MAX_KEPT_ROWS = 5_000_000
"""Rows of a site list that are left after the cut."""
MAX_SITES = 200_000
MAX_CONFLICTS = 10_000_000
MAX_STEPS = 2_000_000
MAX_READINGS = 50_000_000
"""Series × steps of a trace."""
