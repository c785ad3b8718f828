"""The wait for `market run`, against that for importing the libraries that it cannot do without."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import psutil

from benchmarks.measuring import Row

IMPORTS = ["-c", "import numba, pandas, scipy.sparse, sklearn.cluster, pyarrow.parquet"]
TARGETS = {"first": 7, "later": 1.5}
REPEATS = 5


def _seconds(arguments: list[str], folder: str) -> tuple[float, float]:
    """On the clock, and on the processor. The second leaves out child processes, and a busy machine."""
    environment = os.environ | {"NUMBA_CACHE_DIR": folder, "XDG_CACHE_HOME": folder}
    environment |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # An installed package has its bytecode.
    command, nowhere, began = [sys.executable, *arguments], subprocess.DEVNULL, time.perf_counter()
    with subprocess.Popen(command, cwd=folder, env=environment, stdout=nowhere, stderr=nowhere) as process:
        os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOWAIT)  # Its times can be read until it is reaped.
        waited, used = time.perf_counter() - began, psutil.Process(process.pid).cpu_times()
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return waited, used.user + used.system


def _rows(scenario: str) -> list[Row]:
    run = ["-m", "market", "run", scenario]
    with tempfile.TemporaryDirectory() as folder:
        # A copy, since the kernels and the charts' script that lie beside the package would be found.
        for part in ("market", "scenarios"):
            source = Path(__file__).parents[1] / part
            shutil.copytree(source, Path(folder, part), ignore=shutil.ignore_patterns("__pycache__"))
        _seconds(["-m", "compileall", "market"], folder)
        imports, later = [_seconds(IMPORTS, folder)], []
        first = [_seconds(run, folder)]
        for _ in range(REPEATS):  # In turns, so that both meet the same machine.
            imports.append(_seconds(IMPORTS, folder))
            later.append(_seconds(run, folder))
    rows = []
    for clock, name in enumerate(["on the clock", "in its own CPU time"]):
        base = median(times[clock] for times in imports)
        rows.append(Row(f"Importing the libraries, {name}", base, "s"))
        for which, runs in ("first", first), ("later", later):
            ratio = median(times[clock] for times in runs) / base
            verdict = f"at most {TARGETS[which]}", ratio <= TARGETS[which]
            rows.append(Row(f"A {which} run of {scenario}, against that", ratio, "times", *verdict))
    return rows


def measure() -> list[Row]:
    return _rows("metro")
