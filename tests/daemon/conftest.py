import pytest

from tests.daemon.daemons import SITES, Daemon

PLUGINS = """
import ctypes, os, signal
from market import Outcome

class Idle:
    def __init__(self, fate="live", note=None):
        self.fate = fate

    def clear(self, round):
        if round.number == 3:
            print("a plug-in that talks", flush=True)
            if self.fate == "die":
                os.kill(os.getpid(), signal.SIGKILL)
            if self.fate == "hang":
                ctypes.PyDLL(None).sleep(600)  # As compiled code does, it keeps other threads from running.
            if self.fate == "raise":
                raise KeyError("oops")
        return Outcome.no_trade(round)
"""


@pytest.fixture(scope="session")
def machine(tmp_path_factory):
    """An installed plug-in, a module that tells if it is imported, a data folder and a private file."""
    home = tmp_path_factory.mktemp("machine")
    files = {
        "python/idle.py": PLUGINS,
        "python/idle-1.dist-info/METADATA": "Metadata-Version: 2.1\nName: idle\nVersion: 1\n",
        "python/idle-1.dist-info/entry_points.txt": "[market.mechanisms]\nidle = idle:Idle\n",
        "python/tripwire.py": f"open({str(home / 'imported')!r}, 'w')\nclass X: pass\n",
        "data/town/sites.csv": SITES,
        "data/town/town.toml": 'horizon = "1d"\nsites.file = "sites.csv"\n',
        "data/town/prying.toml": 'horizon = "1d"\nsites.file = "../../private.csv"\n',
        "private.csv": SITES,
        "private.toml": 'horizon = "1d"\n',
    }
    for name, text in files.items():
        (home / name).parent.mkdir(parents=True, exist_ok=True)
        (home / name).write_text(text)
    (home / "data/link.csv").symlink_to(home / "private.csv")
    return home


@pytest.fixture(scope="session")
def shared_daemon(machine):
    flags = ["--workers", 2, "--data", machine / "data", "--retries", 1, "--grace-seconds", 3]
    flags += ["--retain", "300kB", "--checkpoint-seconds", 0.05]
    with Daemon(machine / "data/state", *flags, PYTHONPATH=str(machine / "python")) as daemon:
        yield daemon


@pytest.fixture
def daemon(shared_daemon):
    """One daemon serves most tests, since each start takes seconds. It is left with free workers."""
    yield shared_daemon
    for status in ("queued", "running"):
        for run in shared_daemon.get(f"/api/runs?status={status}"):
            shared_daemon.http.post(f"/api/runs/{run['id']}/pause")
