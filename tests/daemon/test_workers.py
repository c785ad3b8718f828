"""What a worker admits, and how it holds its pipes. No daemon is needed."""

import os
import subprocess
import sys

import pytest

from market.daemon.refusals import Refusal
from market.daemon.settings import Settings
from market.daemon.workers.admission import admit

EVERY_SECOND = {"auction.min_gap": "1s", "auction.max_gap": "1s", "auction.delay": "0s"}
HYBRID = EVERY_SECOND | {"auction.trigger": "hybrid"}


@pytest.mark.parametrize("changes", [HYBRID, {"events": [{"kind": "policy", "at": "1h", "set": HYBRID}]}])
def test_hybrid_rounds_count_as_work(tmp_path, changes):
    day, work = {"horizon": "1d", "sites.count": 20}, 20 * 86_400
    admit(Settings(state=tmp_path, max_work=work), "downtown", day | changes)
    with pytest.raises(Refusal, match="--max-work"):
        admit(Settings(state=tmp_path, max_work=work - 1), "downtown", day | changes)


def test_rounds_on_demand_come_at_most_once_a_step(tmp_path):
    changes = EVERY_SECOND | {"horizon": "1d", "sites.count": 20, "auction.trigger": "on-demand"}
    assert admit(Settings(state=tmp_path, max_work=1e4), "downtown", changes).auction.min_gap == 1


def test_an_upload_may_be_named_as_windows_writes_it(tmp_path):
    (upload := tmp_path / "uploads/ab/town.csv").parent.mkdir(parents=True)
    upload.touch()
    (tmp_path / "private.csv").touch()
    settings = Settings(state=tmp_path)
    assert admit(settings, {"sites": {"file": r"uploads\ab\town.csv"}}, {}).sites.file == upload
    with pytest.raises(Refusal, match="is not an upload"):
        admit(settings, {"sites": {"file": r"uploads\..\private.csv"}}, {})


AT_THE_FIRST_HEAVY_IMPORT = """
import os, runpy, sys

class Watch:
    def find_spec(self, name, *_):
        if name == "numpy":
            os._exit(7 if os.path.samestat(os.fstat(0), os.stat(os.devnull)) else 8)

sys.meta_path.insert(0, Watch())
runpy.run_module(sys.argv.pop(1), run_name="__main__")
"""


@pytest.mark.parametrize("module", ["market.daemon.workers.process", "market.study.workers.process"])
def test_a_worker_imports_with_its_pipe_out_of_standard_input(module):
    """On Windows, NumPy's and SciPy's libraries hang as they load while a thread reads standard input."""
    command = [sys.executable, "-c", AT_THE_FIRST_HEAVY_IMPORT, module, str(os.getpid())]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as worker:
        assert worker.wait(60) == 7
