"""What shortens the wait, or shows it, and must change nothing else."""

import re
import subprocess
import sys

from market.cli import rehearsal, terminal

LOGGING_PLUGIN = "class Logs:\n    file = open('rounds.txt', 'w')\n"


def test_a_file_that_a_plug_in_leaves_open_is_written(tmp_path):
    (tmp_path / "logs_rounds.py").write_text(LOGGING_PLUGIN)
    script = "from market.cli.collecting import collect_seldom; collect_seldom(); import logs_rounds"
    script += "; print('kept', file=logs_rounds.Logs.file)"
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert (tmp_path / "rounds.txt").read_text() == "kept\n"


def test_compiling_is_said_once_and_counted_beside_the_bar(monkeypatch, capsys, caplog):
    started = []
    monkeypatch.setattr(rehearsal, "start", lambda: started.append(True))
    monkeypatch.setattr(terminal, "_compiling", compiling := terminal._Compiling())
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    with terminal.progress_bar("days") as progress:
        for module in ("market.simulation.processes.hours", "market.auction.relabel"):
            compiling(module)
            compiling.bar.refresh()
            compiling(None)
        progress(12.5, 30)
        assert [task.description for task in compiling.bar.tasks] == ["12/30 days"]
    shown = dict.fromkeys(re.findall(r"compiling kernel \d, in [\w.]+", capsys.readouterr().err))
    assert [*shown] == [
        "compiling kernel 1, in simulation.processes.hours",
        "compiling kernel 2, in auction.relabel",
    ]
    assert caplog.text.count("Compiling the kernels") == len(started) == 1


def test_the_rehearsal_compiles_a_runs_kernels_but_not_the_auctions():
    script = """
import market
from market.auction.da2.mechanism import _hold
from market.cli.rehearsal import rehearse
from market.simulation.trading import accounts, outcomes

def compiled():
    kernels = _hold, accounts.settle, outcomes._count_sellers_and_blockers
    return [len(kernel.signatures) for kernel in kernels]

rehearse()
print(compiled())
market.simulate("downtown", set={"horizon": "3h", "sites.count": 30})
print(compiled())
"""
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed.splitlines() == ["[0, 1, 1]", "[1, 1, 1]"]
