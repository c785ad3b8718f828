"""A worker with a study in its hands. Its runs take turns in that one process."""

import json
from functools import partial
from pathlib import Path
from typing import Any

from market.daemon.refusals import Refusal
from market.daemon.settings import Settings
from market.daemon.workers import admission
from market.daemon.workers.pipe import Line
from market.errors import InputError, Interrupted
from market.results.folders import read_manifest


def prepare_study(settings: Settings, id: str, request: dict[str, Any]) -> dict[str, Any]:
    from market.scenario.loading import read_toml
    from market.study.folder import create_study
    from market.study.plan import Access, plan_study

    def read(file: Path) -> dict[str, Any]:
        return read_toml(admission.permitted_file(settings, file, "scenario"))

    plan = plan_study(_with_bundled(request), Access(partial(admission.admit, settings), read))
    if plan.most_runs > settings.max_study_runs:
        limit = f"{settings.max_study_runs:,} (--max-study-runs)"
        raise Refusal(413, f"the study may take {plan.most_runs:,} runs, past the limit of {limit}")
    for scenario in plan.extremes:
        admission.check_size(settings, scenario, len(plan.network(scenario).sites), plan.most_runs)
    folder = create_study(plan, settings.folder("study", id))
    notes = [*filter(None, [plan.announcement]), *read_manifest(folder)["notes"]]
    return {"name": f"{plan.request.kind} {plan.name}", "notes": notes}


def _with_bundled(request: dict[str, Any]) -> Any:
    """As on the command line, `scenario` may name a bundled study, whose keys the request's own replace."""
    from market.study.study_files import bundled_studies, gather_request, read_study

    name, studies = request.get("scenario"), bundled_studies()
    if not isinstance(name, str) or name not in studies:
        return request
    if "source" in request:
        raise InputError("study: unknown key source")
    kind = request.get("kind") or read_study(studies[name]).get("kind", "compare")
    given = {key: value for key, value in request.items() if key not in ("kind", "scenario")}
    return gather_request(kind, name, **given)


def play_study(line: Line, settings: Settings, id: str, report: bool) -> dict[str, Any]:
    """Returns what the job is to say from now on: nothing, if the study was only stopped."""
    from market.api.studies import resume_study

    folder, stopped = settings.folder("study", id), False

    def stop() -> bool:
        nonlocal stopped
        order = line.next(0)
        stopped = stopped or (order is not None and order.do == "stop")
        return stopped

    def progress(done: float, total: float | None) -> None:
        line.send(progress={"progress": min(done / total, 1.0) if total else 0.0})

    try:
        resume_study(folder, workers=1, report=report, progress=progress, stop=stop)
    except Interrupted:
        return {}
    return {
        "status": "finished",
        "progress": 1.0,
        "summary": json.loads((folder / "study.json").read_bytes()),
    }
