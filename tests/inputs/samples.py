"""Small made-up files, and the ways of reading them that the tests share."""

import io
import zipfile
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import market
from market.network.traffic import read_trace
from market.scenario.trace import TraceSettings

# The first two are 278 m apart and the next two share a mast, so there are two conflicts.
TOWERS = [
    ("A1", "Öst Tel", 53.3500, -6.2600),
    ("A2", "Öst Tel", 53.3525, -6.2600),
    ("A3", "Öst Tel", 53.3625, -6.2425),
    ("B1", "Réseau", 53.3625, -6.2425),
    ("B2", "Réseau", 53.3375, -6.2875),
]
MONDAY = datetime(2024, 3, 11)


def towers_as(header, row):
    """`row` is a format, or a function, of id, op, lat and lon."""
    write = row if callable(row) else row.format
    return "\n".join([header, *(write(id=i, op=op, lat=lat, lon=lon) for i, op, lat, lon in TOWERS)]) + "\n"


CLEAN = towers_as("id,operator,latitude,longitude", "{id},{op},{lat},{lon}")


def save(content, name="file.csv"):
    """Into the working directory, which conftest.py makes a fresh one."""
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return Path(name)


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save("book.xlsx")
    return Path("book.xlsx")


def _path(content):
    return content if isinstance(content, Path) else save(content)


def sites(content, **settings):
    return market.sites(_path(content), **settings)


def trace(content, **settings):
    return read_trace(_path(content), TraceSettings(**settings))


def refusal(read, content, **settings):
    with pytest.raises(market.InputError) as error:
        read(content, **settings)
    return str(error.value)


def assert_the_towers(reading):
    expected = np.array([tower[2:] for tower in TOWERS])
    assert reading.sites[["latitude", "longitude"]].to_numpy() == pytest.approx(expected, abs=1e-5)
    assert len(reading.conflicts) == 2
    assert reading.providers == {"Öst Tel": 3, "Réseau": 2}


def dms(angle, sides, form):
    seconds = round(abs(angle) * 3600, 2)
    return form.format(d=int(seconds // 3600), m=int(seconds // 60 % 60), s=seconds % 60, h=sides[angle < 0])


HOURS = [MONDAY + timedelta(hours=hour) for hour in range(72)]
LOADS = pd.DataFrame({"north": np.arange(72) % 24 + 0.5, "south": np.arange(72) % 7 + 10.25}, HOURS)


def long_form(header, row):
    """`row` is a format, or a function, of t, cell and v."""
    write = row if callable(row) else row.format
    lines = [write(t=t, cell=cell, v=LOADS[cell][t]) for t in HOURS for cell in LOADS]
    return "\n".join([header, *lines]) + "\n"


def assert_the_loads(found):
    assert (found.names, found.step) == (["north", "south"], 3600)
    assert found.start == (MONDAY - datetime(1970, 1, 1)).total_seconds()
    assert np.array_equal(found.values, LOADS.to_numpy())
