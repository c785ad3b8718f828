"""The wait for `market run downtown`, against that for importing the libraries that it cannot do without."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import psutil

from benchmarks.measuring import Row

IMPORTS = ["-c", "import numba, pandas, scipy.sparse, sklearn.cluster, pyarrow.parquet"]
RUN = ["-m", "market", "run", "downtown"]
TARGETS = {"first": 7, "later": 1.5}


def _seconds(arguments: list[str], folder: str) -> tuple[float, float]:
    """On the clock, and on the processor. The second leaves out child processes, and a busy machine."""
    environment = os.environ | {"NUMBA_CACHE_DIR": folder, "PYTHONPATH": str(Path(__file__).parents[1])}
    environment |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # An installed package has its bytecode.
    command, nowhere, began = [sys.executable, *arguments], subprocess.DEVNULL, time.perf_counter()
    with subprocess.Popen(command, cwd=folder, env=environment, stdout=nowhere, stderr=nowhere) as process:
        os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOWAIT)  # Its times can be read until it is reaped.
        waited, used = time.perf_counter() - began, psutil.Process(process.pid).cpu_times()
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return waited, used.user + used.system


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        imports, later = [_seconds(IMPORTS, folder)], []
        first = [_seconds(RUN, folder)]
        for _ in range(3):  # In turns, so that both meet the same machine.
            imports.append(_seconds(IMPORTS, folder))
            later.append(_seconds(RUN, folder))
    rows = []
    for clock, name in enumerate(["on the clock", "in its own CPU time"]):
        base = median(times[clock] for times in imports)
        rows.append(Row(f"Importing the libraries, {name}", base, "s"))
        for (which, most), runs in zip(TARGETS.items(), (first, later), strict=True):
            ratio = median(times[clock] for times in runs) / base
            rows.append(Row(f"A {which} run, against that", ratio, "times", f"at most {most}", ratio <= most))
    return rows
