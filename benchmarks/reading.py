"""Cutting one downtown out of a national OpenCelliD dump, against pandas merely loading it."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measuring import Row

ROWS, REPEATS = 2_000_000, 3
CENTRE = (52.52, 13.405)

# Each runs in a process of its own, so that its peak memory is its own. Imports are not timed.
_TIMED = """
import json, re, resource, sys, time
{imports}
start = time.process_time()
result = {work}
seconds = time.process_time() - start
if sys.platform == "linux":  # There ru_maxrss starts from the parent's peak.
    peak = 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
else:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(json.dumps([seconds, peak / 2**20, result]))
"""


def write_dump(path: Path, rows: int) -> None:
    """Masts of about six cells, in 200 towns of unequal size. The largest is at CENTRE."""
    random = np.random.default_rng(0)
    towns = np.vstack([CENTRE, random.uniform((47.5, 6), (54.5, 15), (199, 2))])
    shares = 1 / np.arange(5, 205)
    masts = towns[random.choice(200, rows // 6, p=shares / shares.sum())]
    masts += random.normal(0, (0.06, 0.1), masts.shape)
    for part, size in enumerate(np.diff(np.linspace(0, rows, 11).astype(int))):
        mast = random.integers(len(masts), size=size)
        latitude, longitude = (masts[mast] + random.normal(0, 0.002, (size, 2))).round(6).T
        created = random.integers(1_300_000_000, 1_700_000_000, size)
        columns = {
            "radio": np.array(["LTE", "LTE", "LTE", "UMTS", "GSM"])[mast % 5],
            "mcc": 262,
            "net": 1 + mast % 3,
            "area": mast % 60_000,
            "cell": 256 * (1 + mast) + random.integers(30, size=size),
            "unit": 0,
            "lon": longitude,
            "lat": latitude,
            "range": random.integers(500, 9000, size),
            "samples": random.integers(1, 99, size),
            "changeable": 1,
            "created": created,
            "updated": created + 86_400,
            "averageSignal": 0,
        }
        pd.DataFrame(columns).to_csv(path, mode="a", header=not part, index=False)


def _best(imports: str, work: str) -> tuple[float, float, int]:
    """CPU seconds, peak MiB and the result."""
    command = [sys.executable, "-c", _TIMED.format(imports=imports, work=work)]
    runs = [json.loads(subprocess.check_output(command)) for _ in range(REPEATS)]
    return min(run[0] for run in runs), max(run[1] for run in runs), runs[0][2]


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        dump = Path(folder, "262.csv")
        write_dump(dump, ROWS)
        plain, plain_peak, _ = _best("import pandas", f"len(pandas.read_csv({str(dump)!r}))")
        cut, peak, kept = _best(
            "from market import sites", f"len(sites({str(dump)!r}, centre={CENTRE}).sites)"
        )
        search, search_peak, _ = _best(
            "from market import sites", f"sites({str(dump)!r}, centre='densest').rows"
        )
    return [
        Row(f"pandas.read_csv of {ROWS:,} cells", plain, "s"),
        Row("its peak memory", plain_peak, "MiB"),
        Row(
            f"cutting them to a downtown of {kept:,} sites",
            cut / plain,
            "× read_csv",
            "≤ 3",
            cut <= 3 * plain,
        ),
        Row("its peak memory", peak, "MiB", "< 500", peak < 500),
        Row("finding and cutting the densest box", search / plain, "× read_csv"),
        Row("its peak memory", search_peak, "MiB"),
    ]
