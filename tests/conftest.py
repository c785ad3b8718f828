import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from market.cli.main import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """Real data that cannot be redistributed. Tests that need it are skipped where it is missing."""
    if not (SHARED / "data").is_dir():
        pytest.skip("the real data files are not beside this checkout")
    return SHARED


@dataclass
class Printed:
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, monkeypatch):
    """Call the `market` command in this process."""

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["market", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return Printed(stop.value.code or 0, *capsys.readouterr())

    return call
