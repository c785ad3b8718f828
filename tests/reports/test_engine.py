"""Under a limit on its addresses, as on many clusters, the engine that draws charts aborts its process."""

import os
import subprocess
import sys

import pytest

from market.reports.charts import engine
from tests.reports.samples import NASTY, every_kind

LIMITED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (6 * 2**30, 6 * 2**30))
from pathlib import Path
import market
from market.reports.charts import script
script._cache_folders = list
run = market.run("city", set={"horizon": "6h", "sites.count": 20}, out="run")
run._report().publish(Path("page.html"))
market.export(run, "export")
print(run._repr_html_())
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux holds a process to such a limit")
def test_the_results_come_out_with_a_note(tmp_path):
    few_threads = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    done = subprocess.run(
        [sys.executable, "-c", LIMITED], cwd=tmp_path, env=few_threads, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    page = (tmp_path / "run/report.html").read_text()
    assert "ulimit -v" in done.stderr and "ulimit -v" in page
    assert "<table" in page and 'class="plot"' not in page
    assert "Welfare" in done.stdout and (tmp_path / "tables/sites.csv").exists()
    assert "includegraphics" not in (tmp_path / "export/report.tex").read_text()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such limit")
def test_under_a_limit_that_leaves_room_the_picture_is_the_same(monkeypatch):
    chart = every_kind(NASTY)["stacks"]
    usual = chart.svg()
    monkeypatch.setattr(engine, "_limited", lambda: True)
    assert chart.svg() == usual
