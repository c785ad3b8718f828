"""A worker with a study in its hands. Its runs take turns in that one process."""

import json
import re
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import orjson

from market.daemon.refusals import Refusal
from market.daemon.settings import Settings
from market.daemon.workers import admission
from market.daemon.workers.pipe import Line
from market.errors import InputError, Interrupted
from market.results.folders import read_manifest
from market.simulation.world.provenance import provenance

if TYPE_CHECKING:
    from market.study.request import StudyRequest

ANALYSES = ("starvation", "reputation")
"""Each has a command of its own, so users take it for a kind of study. It is stored as a comparison."""
SHOWN_FIGURES = 6
CARD = 520
"""The width of a figure on the dashboard, in pixels."""
_STAGES = {
    "main": "Running the variants",
    "search": "Searching",
    "without": "Keeping each provider out",
    "swap": "Finding which assumptions matter",
    **dict.fromkeys(("confirm", "alone", "equilibrium", "cartel", "leaving"), "Confirming on fresh seeds"),
}


def study_choices() -> dict[str, Any]:
    """Each kind with the keys that only some kinds take, the figures, and the bundled studies."""
    from market.study.figures import FIGURES, HEADLINES
    from market.study.kinds import KINDS
    from market.study.study_files import bundled_studies, read_study

    kinds = KINDS | dict.fromkeys(ANALYSES, KINDS["compare"])
    return {
        "kinds": {
            name: {"keys": kind.keys, "replications": kind.replications} for name, kind in kinds.items()
        },
        "figures": list(dict.fromkeys([*HEADLINES, *FIGURES])),
        "studies": [{"kind": "compare"} | read_study(path) for path in bundled_studies().values()],
    }


def prepare_study(settings: Settings, id: str, request: dict[str, Any]) -> dict[str, Any]:
    from market.scenario.loading import read_toml
    from market.study.folder import create_study
    from market.study.plan import Access, plan_study

    def read(file: Path) -> dict[str, Any]:
        return read_toml(admission.permitted_file(settings, file, "scenario"))

    access, kind = Access(partial(admission.admit, settings), read), request.get("kind")
    if kind in ANALYSES:
        from market.api.analyses import with_usual_variants

        asked = _gathered(request | {"kind": "compare"})
        asked = asked.model_copy(update={"analyses": tuple(dict.fromkeys([kind, *asked.analyses]))})
        plan = plan_study(with_usual_variants(asked, access.load), access, kind)
    else:
        plan = plan_study(_gathered(request), access)
    if plan.most_runs > settings.max_study_runs:
        limit = f"{settings.max_study_runs:,} (--max-study-runs)"
        mend = f"Ask for fewer {'worlds, ' * (kind == 'sensitivity')}replications or variants"
        raise Refusal(413, f"the study may take {plan.most_runs:,} runs, past the limit of {limit}. {mend}")
    for scenario in plan.extremes:
        admission.check_size(settings, scenario, len(plan.network(scenario).sites), plan.most_runs)
    folder = create_study(plan, settings.folder("study", id))
    notes = [*filter(None, [plan.announcement]), *read_manifest(folder)["notes"]]
    first = plan.variants[0].scenario
    origin = {"seed": first.seed, "provenance": provenance(first, plan.network(first))}
    return {"name": f"{kind or plan.request.kind} {plan.name}", "notes": notes, **origin}


def _gathered(request: dict[str, Any]) -> "StudyRequest":
    """As on the command line, `scenario` may name a bundled study, whose keys the request's own replace."""
    from market.study.request import StudyRequest
    from market.study.study_files import bundled_studies, gather_request, read_study, split_values

    name, studies, vary = request.get("scenario"), bundled_studies(), request.get("vary", {})
    if not isinstance(name, str) or name not in studies:
        lists = {key: split_values(each) if isinstance(each, str) else each for key, each in vary.items()}
        return StudyRequest.from_tables(request | {"vary": lists})
    if "source" in request:
        raise InputError("study: unknown key source")
    kind = request.get("kind") or read_study(studies[name]).get("kind", "compare")
    given = {key: value for key, value in request.items() if key not in ("kind", "scenario")}
    return gather_request(kind, name, **given)


def play_study(line: Line, settings: Settings, id: str, report: bool) -> dict[str, Any]:
    """Returns what the job is to say from now on: nothing, if the study was only stopped."""
    from market.api.studies import resume_study

    folder, stopped = settings.folder("study", id), False
    batches: list[str] = []

    def stop() -> bool:
        nonlocal stopped
        order = line.next(0)
        stopped = stopped or (order is not None and order.do == "stop")
        return stopped

    def progress(done: float, total: float | None) -> None:
        doing = _STAGES.get(re.split(r"\W", batches[-1])[0], "Further runs")
        batch = f", batch {len(batches)}" * (len(batches) > 1)
        stage = f"{doing}{batch}: {done:,.0f} of the {total or 0:,.0f} runs planned so far"
        line.send(progress={"progress": min(done / total, 1.0) if total else 0.0, "stage": stage})

    try:
        resume_study(folder, workers=1, report=report, progress=progress, stop=stop, on_stage=batches.append)
    except Interrupted:
        return {}
    return {
        "status": "finished",
        "progress": 1.0,
        "stage": None,
        "summary": json.loads((folder / "study.json").read_bytes()),
    }


def view_study(settings: Settings, id: str) -> str:
    """The opening of its report and the first figure of each section, as JSON. So any kind can be shown."""
    from market.reports.charts.chart import COLUMN
    from market.reports.page import Figure
    from market.reports.studies.study_report import study_report
    from market.study.results import load_study

    report = study_report(load_study(settings.folder("study", id)))
    drawn = [[block for block in section.blocks if isinstance(block, Figure)] for section in report.sections]
    figures = [
        {
            "title": figure.title,
            "caption": figure.caption,
            "wide": figure.chart.spec(CARD),
            "narrow": figure.chart.spec(COLUMN),
        }
        for figure in [figures[0] for figures in drawn if figures][:SHOWN_FIGURES]
    ]
    opening = {"answer": report.answer, "tiles": report.tiles, "provenance": report.provenance}
    return orjson.dumps(opening | {"figures": figures}).decode()
