"""Strategies that go wrong on purpose, in whichever process runs them."""

import os
import time
from pathlib import Path

from market.simulation.trading.strategies import Truthful


class Fails(Truthful):
    """While `flag` exists, in runs where the first site that it sees has an even number."""

    def __init__(self, flag):
        self.flag, self.decided = Path(flag), False

    def bid(self, situation):
        if not self.decided and self.flag.exists() and situation.sites[0] % 2 == 0:
            raise ZeroDivisionError("<b>sabotage</b>")
        self.decided = True
        return situation.values


class Dies(Truthful):
    def bid(self, situation):
        print("last words", flush=True)
        os._exit(9)


class Stalls(Truthful):
    """The first run to get here writes down its process, and hangs until that is killed."""

    def __init__(self, note):
        self.note = Path(note)

    def bid(self, situation):
        if not self.note.is_symlink():
            try:
                self.note.symlink_to(str(os.getpid()))
            except FileExistsError:
                return situation.values
            time.sleep(600)
        return situation.values


class Sleeps(Truthful):
    """Stays out of the market at first, which makes a warm-up of a known length."""

    def __init__(self, days):
        self.until = days * 86_400

    def bid(self, situation):
        return situation.values * (situation.time >= self.until)


class Overbids(Truthful):
    def bid(self, situation):
        return 50 * situation.values
