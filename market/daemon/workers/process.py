"""A worker process: it obeys the daemon's orders one at a time, and ends with the daemon."""

import logging
import os
import sys
from contextlib import suppress

from market.daemon.workers.pipe import Line

NICENESS = 5


def main(daemon: int) -> None:
    line = Line(daemon)
    with suppress(AttributeError, OSError):
        os.nice(NICENESS)  # The routes must answer while every core simulates.
    logging.getLogger("market").addHandler(line)
    # Only now, when the daemon's death would be noticed, come the slow imports.
    from market.daemon.workers.orders import obey_all

    obey_all(line)


if __name__ == "__main__":
    main(int(sys.argv[1]))
