"""The orders that a worker knows, and how each is answered."""

import gc
from collections.abc import Callable
from functools import partial
from typing import Any

from market.daemon.settings import Settings
from market.daemon.workers import downloads, playing, preparing, sites, studies, timelines
from market.daemon.workers.pipe import Line, answer


def obey_all(line: Line) -> None:
    first = line.next()
    assert first
    settings = Settings(**first.arguments)
    orders: dict[str, Callable[..., Any]] = {
        "prepare_run": preparing.prepare_run,
        "prepare_replay": preparing.prepare_replay,
        "prepare_study": studies.prepare_study,
        "read_inputs": preparing.read_inputs,
        "choices": preparing.choices,
        "play_run": partial(playing.play_run, line),
        "play_study": partial(studies.play_study, line),
        "steer_at_rest": playing.steer_at_rest,
        "close": playing.close,
        "sum_spans_at_rest": timelines.sum_spans,
        "site_at_the_end": sites.site_at_the_end,
        "view_study": studies.view_study,
        "report": downloads.write_report,
        "export": downloads.export,
    }
    while order := line.next():
        if order.do in orders:
            answer(line, order, partial(orders[order.do], settings, **order.arguments))
        else:  # It was meant for a run that has just stopped.
            line.send(answers=order.number, value=None)
        if order.do.startswith("play"):
            # A finished job is a tangle of cycles around large arrays, which Python is slow to notice.
            gc.collect()
