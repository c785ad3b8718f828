"""Run every benchmark, or the named ones, and print a Markdown table for each."""

import argparse
import importlib
import os
import pkgutil
import platform
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks.measuring import Row

_MODULES = [module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)])]
NAMES = [name for name in _MODULES if name not in ("__main__", "measuring")]


def _line(row: Row) -> str:
    value = f"{row.value:,.0f}" if abs(row.value) >= 100 else f"{row.value:.3g}"
    verdict = "" if row.met is None else "met" if row.met else "MISSED"
    return f"| {row.measure} | {value} {row.unit} | {row.target} | {verdict} |"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"one of {', '.join(NAMES)}")
    names = parser.parse_args().names or NAMES
    if unknown := set(names) - set(NAMES):
        parser.error(f"there is no benchmark {min(unknown)!r}. Choose from {', '.join(NAMES)}")
    print(f"Python {platform.python_version()} on {platform.machine()}, {os.cpu_count()} cores")
    for name in names:
        print(f"\n## {name}\n\n| Measure | Result | Target | |\n|---|---|---|---|", flush=True)
        benchmark = importlib.import_module(f"benchmarks.{name}")
        with threadpool_limits(1):
            rows = benchmark.measure()
        print("\n".join(map(_line, rows)), flush=True)


if __name__ == "__main__":
    main()
