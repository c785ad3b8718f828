import re
from pathlib import Path

import market
from docs import generate
from tests.simulation.worlds import small


def test_the_generated_pages_are_current():
    for path, text in generate.pages().items():
        assert path.read_text("utf-8").split() == text.split(), f"run `make reference` for {path.name}"


def test_every_table_column_and_figure_is_described():
    page = (Path(generate.HOME) / "tables.md").read_text("utf-8")
    described = {part.split()[0]: set(re.findall(r"`(\w+)`", part)) for part in page.split("\n## ")}
    run = small({"output.detail": "bids", "output.bound_every": 96})
    assert set(run.summary) <= described["summary.json"]
    described["timeline"] |= described["summary.json"]
    for name in run.tables:
        assert set(run.table(name)) <= described[name], name


def test_each_command_is_a_function():
    commands = re.findall(r"## market (\w+)", generate.pages()[generate.HOME / "commands.md"])
    assert all(callable(getattr(market, name)) for name in commands)
