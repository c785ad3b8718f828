"""Less work for Python's collector of garbage, which would take a quarter of a short run's time.

Importing and compiling make about a million objects that last. A library must leave the collector as it finds
it, so only the command does this.
"""

import atexit
import gc
import io
import sys


def collect_seldom() -> None:
    gc.set_threshold(100_000, 20, 100)
    atexit.unregister(_skip_last_collections)
    atexit.register(_skip_last_collections)


def _skip_last_collections() -> None:
    """The system frees the memory sooner. But a plug-in may count on Python to close a file that it wrote."""
    standard = [getattr(stream, "buffer", None) for stream in (sys.__stdout__, sys.__stderr__)]
    writers = {io.BufferedWriter, io.BufferedRandom}
    files = [found for found in gc.get_objects() if type(found) in writers]
    if all(file in standard or file.closed for file in files):
        gc.freeze()
