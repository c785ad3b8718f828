"""The bar, in a real notebook's kernel."""

import re

import nbformat

import market
from tests.notebooks import run_notebook

CELLS = [
    """
from market import progress
progress.REDRAW_SECONDS = 0
for _ in range(2):
    with progress.shown_progress(None, "runs") as tell:
        tell(500, 2000)
""",
    """
progress.show_compiling("market.auction.relabel")
progress.show_compiling(None)
with progress.shown_progress(None, "days") as tell:
    tell(2.5, None)
""",
    """
with progress.shown_progress(print, "runs") as tell:
    tell(1, 2)
""",
]


def test_each_cell_has_one_line_that_ends_blank(tmp_path):
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, CELLS)))
    shown = [
        re.sub(r' aria-label="\w+"|, in \d+ s|\. This.*', "", html)
        for html in run_notebook(notebook, tmp_path)
    ]
    quarter = '<progress value="0.250"></progress> 500 of 2,000 runs'
    endless = ["<progress></progress> Compiling the kernels", "", "<progress></progress> 2 days", ""]
    assert shown == [quarter, "", quarter, "", *endless]
    first, second, own = (cell.outputs for cell in notebook.cells)
    assert [output.data["text/html"] for output in (*first, *second)] == ["", ""]
    assert [output.text for output in own] == ["1 2\n"]


def test_a_run_in_memory_tells_of_each_day():
    told, small = [], {"horizon": "60h", "sites.count": 30}
    run = market.simulate(set=small, progress=lambda *news: told.append(news))
    assert told == [(1, 2.5), (2, 2.5), (2.5, 2.5)] and run.summary["hours"] == 60
