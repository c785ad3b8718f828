"""The runs of a study: those that its folder holds already, and the making of the rest.

A study is a function of its runs' records. Resuming replays it, and only the missing runs take any time.
"""

import logging
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import orjson

from market.auction.graph import Floats
from market.results.folders import replacing
from market.results.stopping import Progress
from market.scenario.scenario import Scenario
from market.scenario.units import DAY, HOUR, YEAR
from market.simulation.streams import stream
from market.study.figures import PER_DAY, SUMS
from market.study.plan import Plan
from market.study.workers.local import Workers
from market.study.workers.trial import Poll, Record, Trial

MAIN, SEARCH, CONFIRM = "main", "search", "confirm"
MOST_SITES = 5_000  # Of which a record keeps each one's fate without being asked.
MOST_SCORES = 3_000_000  # For one run to hold in memory.

logger = logging.getLogger("market")


class Place(NamedTuple):
    stage: str
    replication: int
    variant: int


def replication_seed(seed: int, stage: str, replication: int) -> int:
    """The same for every variant. Studies from seeds 1 and 2 share none. A spreadsheet keeps 15 digits."""
    return int(stream(seed, f"{stage} replication", replication).integers(10**15))


class Ledger:
    def __init__(self, plan: Plan, folder: Path, workers: Workers, poll: Poll, progress: Progress) -> None:
        self.plan, self.folder = plan, folder
        self.records: dict[Place, Record] = {}
        self.changes: dict[Place, dict[str, Any]] = {}
        """What a run has in place of its variant's settings."""
        self.seconds = {"building": 0.0, "playing": 0.0}
        """What the runs made since the last start took, apart from measuring and storing them."""
        sums = [name + PER_DAY for name in SUMS]
        series = () if plan.request.options else dict.fromkeys([plan.figure, "welfare_per_day"])
        self.series = [name for name in series if name in sums]
        self.on_stage: Callable[[str], object] | None = None
        """Told the stage of each batch of runs, before its progress."""
        self._workers, self._poll, self._progress = workers, poll, progress
        (folder / "runs").mkdir(exist_ok=True)

    def fill(
        self,
        stage: str,
        variants: Iterable[int],
        replications: int,
        changes: Callable[[int], dict[str, Any]] = lambda replication: {},
    ) -> None:
        """Bring these variants to so many replications. A run that failed before a resume is tried again.

        `changes` gives the dotted keys to set in a replication. With `seed`, a stage shares another's seeds.
        """
        if self.on_stage:
            self.on_stage(stage)
        numbers = list(variants)
        places = [Place(stage, r, number) for r in range(replications) for number in numbers]
        for place in places:
            self.changes[place] = changes(place.replication)
            if place not in self.records and (record := self._stored(place)):
                self.records[place] = record
        missing = [place for place in places if place not in self.records]
        total = self.plan.most_runs if self.plan.announcement else len(self.records) + len(missing)
        self._progress(len(self.records), total)
        cuts = self.plan.cuts
        for place, record in self._workers.run(((p, self._trial(p, cuts)) for p in missing), self._poll):
            for part, seconds in record.pop("seconds", {}).items():
                self.seconds[part] += seconds
            text = orjson.dumps(record | {"set": self.changes[place]})
            with replacing(self._file(place)) as file:
                file.write(text)
            self.records[place] = orjson.loads(text)  # As a resumed study would see it.
            self._progress(len(self.records), total)

    def seed(self, place: Place) -> int:
        own = self.plan.variants[place.variant].scenario.seed
        return int(self.changes[place].get("seed", replication_seed(own, place.stage, place.replication)))

    def scenario(self, place: Place) -> Scenario:
        """But for its seed."""
        own = self.plan.variants[place.variant].scenario
        changes = {key: value for key, value in self.changes[place].items() if key != "seed"}
        return own.changed(changes) if changes else own

    def values(self, stage: str, figure: str, cut: int) -> Floats:
        """Variants × replications, with NaN for a run that failed or was not made."""
        places = [place for place in self.records if place.stage == stage]
        values = np.full((len(self.plan.variants), 1 + max(p.replication for p in places)), np.nan)
        for place in places:
            figures = self.records[place].get("figures", {}).get(str(cut), {})
            values[place.variant, place.replication] = figures.get(figure)
        return values

    def daily(self, stage: str, figure: str, variant: int) -> Floats:
        """Replications × days, of the runs that finished."""
        places = sorted(p for p in self.records if (p.stage, p.variant) == (stage, variant))
        return np.array([self.records[p]["daily"][figure] for p in places if "daily" in self.records[p]])

    def places(self) -> list[Place]:
        """In an order that does not depend on which run finished first."""
        stages = {stage: turn for turn, stage in enumerate(dict.fromkeys(p.stage for p in self.changes))}
        return sorted(self.records, key=lambda p: (stages[p.stage], p.variant, p.replication))

    def _trial(self, place: Place, cuts: list[int]) -> Trial:
        scenario, request = self.scenario(place), self.plan.request
        network = self.plan.network(scenario)
        cuts = [cut for cut in cuts if cut * DAY < (scenario.horizon or 0)]  # A stage may have shortened it.
        # A comparison can be analysed later. Any other study makes too many runs to keep that unasked.
        analysed = place.stage == MAIN and (request.kind == "compare" or bool(request.analyses))
        mark = request.mark if analysed else None
        # Bids and bounds would only be thrown away. Scores are wanted hourly, to time detection and recovery.
        hours = -(-len(network.sites) * (scenario.horizon or 0) // (HOUR * MOST_SCORES))
        every = max(hours * HOUR, 0 if scenario.reputation.enabled else DAY) if mark else YEAR
        output = scenario.output.model_copy(
            update={"detail": "rounds", "bound_every": 0, "reputation_every": every}
        )
        seeded = scenario.model_copy(update={"seed": self.seed(place), "output": output})
        by_site = analysed and ("starvation" in request.analyses or len(network.sites) <= MOST_SITES)
        trial = Trial(seeded, network, cuts, self.series, mark, by_site=by_site, plugins=self.plan.plugins)
        return replace(trial, by_year=bool(request.options) and place.stage.startswith(MAIN))

    def _file(self, place: Place) -> Path:
        return self.folder / "runs" / f"{place.stage}-{place.variant:03}-{place.replication:05}.json"

    def _stored(self, place: Place) -> Record | None:
        try:
            record = orjson.loads(self._file(place).read_bytes())
        except FileNotFoundError:
            return None
        except ValueError:
            logger.warning("%s is damaged, so its run is made again.", self._file(place))
            return None
        # A stage's changes may follow from runs that had failed the last time.
        sound = isinstance(record, dict) and "figures" in record
        return record if sound and record.get("set", {}) == self.changes[place] else None
