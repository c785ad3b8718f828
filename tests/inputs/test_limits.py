"""Files past a limit are refused, and before the memory that they ask for is taken."""

import gzip
import json
import tracemalloc

import openpyxl

from market.inputs import limits
from market.inputs.tables import text
from tests.inputs.samples import CLEAN, LOADS, refusal, save, sites, trace, zipped


def frugal_refusal(read, content, **settings):
    file = save(content) if isinstance(content, str | bytes) else content
    tracemalloc.start()
    try:
        message = refusal(read, file, **settings)
        assert tracemalloc.get_traced_memory()[1] < 50 * 2**20
    finally:
        tracemalloc.stop()
    return message


def test_a_huge_file(monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 100)
    assert "past the limit" in refusal(sites, CLEAN)


def test_an_archive_that_unpacks_to_too_much(monkeypatch):
    monkeypatch.setattr(limits, "MAX_PACKING", 2)
    rows = b"50.1,8.1," + b"x" * 4000 + b"\n"
    endless = gzip.compress(b"lat,lon,note\n") + gzip.compress(rows * 2**10) * 17
    assert "unpacks to more than" in frugal_refusal(sites, endless)
    # The size that a zip archive states is believed at once.
    archive = bytearray(zipped({"t.csv": CLEAN}))
    at = archive.index(b"PK\x01\x02") + 24
    archive[at : at + 4] = (2**31).to_bytes(4, "little")
    assert "unpacks to more than" in frugal_refusal(sites, bytes(archive))


def test_nesting_and_members():
    packed = CLEAN.encode()
    for _ in range(limits.MAX_ARCHIVE_DEPTH + 1):
        packed = gzip.compress(packed)
    assert "archives inside one another" in frugal_refusal(sites, packed)
    assert "files in one archive" in frugal_refusal(sites, zipped(dict.fromkeys(map(str, range(201)), "")))
    assert "levels of nesting" in frugal_refusal(sites, "[" * 100_000)
    deep = save("GEOMETRYCOLLECTION (" * 10_000, "area")
    assert "levels of nesting" in frugal_refusal(sites, CLEAN, polygon=deep)


def test_long_lines_and_wide_tables():
    assert "a line is past the limit" in frugal_refusal(
        sites, "x" * (text._BLOCK + limits.MAX_LINE_BYTES + 1)
    )
    assert "50,000 columns" in refusal(sites, ",".join("a" * 50_001))
    assert "50,000 columns" in refusal(sites, json.dumps([{f"k{n}": 1} for n in range(50_001)]))


def test_json_that_is_too_large_to_hold(monkeypatch):
    monkeypatch.setattr(limits, "MAX_WHOLE_BYTES", 2**10)
    assert "past the limit" in refusal(sites, json.dumps([{"lat": 50.1, "lon": 8.1}] * 100))


def test_a_sheet_with_one_far_off_cell(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = "lat", 1
    book.save("far.xlsx")
    assert "cells in a sheet" in frugal_refusal(sites, tmp_path / "far.xlsx")


def test_sites_and_conflicts(monkeypatch):
    assert "200,000 sites" in frugal_refusal(sites, "p edge 2000000000 0\n")
    assert "10,000,000 conflicts" in frugal_refusal(sites, "p edge 100000 4000000000\n")
    crowd = "x,y\n" + "".join(f"{1000 + n % 100},{1000 + n // 100}\n" for n in range(10_000))
    assert "pairs in reach" in frugal_refusal(sites, crowd)
    monkeypatch.setattr(limits, "MAX_SITES", 3)
    assert "--centre" in refusal(sites, CLEAN)
    assert "3 sites" in refusal(sites, "a b\nb c\nc d\n")
    assert len(sites(CLEAN, centre=(53.35, -6.26), size="1km").sites) == 2


def test_steps_and_readings(monkeypatch):
    stray = "time,load\n2024-01-01 00:00:00,1\n2024-01-01 00:00:01,1\n2024-01-01 00:00:02,1\n2042-01-01,1\n"
    assert "2,000,000 steps" in frugal_refusal(trace, stray)
    rows = [
        f"2024-01-{day} 00:00:0{second},c{n},1" for n in range(99) for day in (10, 20) for second in (0, 1)
    ]
    assert "steps × series" in frugal_refusal(trace, "\n".join(["time,cell,load", *rows]))
    monkeypatch.setattr(limits, "MAX_READINGS", 100)
    assert "100 readings" in refusal(trace, LOADS.to_csv())
