"""The functions behind `market starvation` and `market reputation`."""

import logging
from collections.abc import Callable, Mapping
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from market.api.stored import load
from market.api.studies import carry_out
from market.auction.mechanisms import ignored_settings, load_mechanism
from market.errors import InputError
from market.reports.studies.study_report import analysis_report
from market.results.folders import new_folder, refuse_if_used
from market.results.run import Run, run_in_memory
from market.results.stopping import Progress
from market.scenario.loading import ScenarioLike, load_scenario
from market.scenario.scenario import Scenario
from market.scenario.units import DAY
from market.study.analyses.evidence import Evidence
from market.study.analyses.reputation import Reputation, analyse_reputation
from market.study.analyses.scoring import observe_scores
from market.study.analyses.starvation import Starvation, analyse_starvation
from market.study.analyses.waiting import observe_waits
from market.study.compare.planning import SWITCH, switches_reputation
from market.study.horizon import WAIT_FIGURES
from market.study.request import StudyRequest
from market.study.results import Study
from market.study.study_files import gather_request

Source = Run | Study | ScenarioLike
Found = TypeVar("Found", Starvation, Reputation)

logger = logging.getLogger("market")


def starvation(
    source: Source,
    *,
    set: Mapping[str, Any] | None = None,
    replications: int | None = None,
    warmup: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | PathLike[str] | None = None,
    report: bool = True,
    progress: Progress | None = None,
) -> Starvation:
    """Analyse who goes short and who waits, in a run or a comparison given as an object or a folder.

    Given a scenario, it first compares the two merges, with fixed groups and with groups drawn daily,
    as far as its mechanism has them. The page is starvation.html, in `out` or else beside the results.

    >>> market.starvation(market.simulate("metro")).answer
    """
    asked = {"set": set, "replications": replications, "warmup": warmup}
    results = given = _results(source, **asked, workers=workers, scheduler=scheduler)
    if results is None:
        request = _request("starvation", source, **asked)
        results, out = carry_out(request, workers, scheduler, out, report, progress, "starvation"), None
    refuse_if_used(out)
    if isinstance(results, Study):
        evidence = Evidence.of_study(results)
    else:
        name = results.scenario.name
        evidence = Evidence.of_runs(
            {name: (results, {})}, name, observe_waits(results), [*WAIT_FIGURES, "starved_hours_per_day"]
        )
    if given is not None:
        _warn(evidence)
    return _published(analyse_starvation(evidence), evidence, results, out, report)


def reputation(
    source: Source,
    *,
    mark: float | None = None,
    set: Mapping[str, Any] | None = None,
    replications: int | None = None,
    warmup: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | PathLike[str] | None = None,
    report: bool = True,
    progress: Progress | None = None,
) -> Reputation:
    """Analyse the scores of a run or a comparison. A score under `mark`, by default 0.9, counts as marked.

    A run is simulated again with reputation off. Given a scenario, it first compares reputation on and off,
    and tries each provider careful and careless for `deterrence`.
    The page is reputation.html, in `out` or else beside the results.

    >>> market.reputation(market.simulate("careless"), mark=0.8).answer
    """
    asked = {"set": set, "replications": replications, "warmup": warmup}
    results = given = _results(source, **asked, workers=workers, scheduler=scheduler)
    if results is None:
        request = _request("reputation", source, **asked, mark=mark)
        results, out = carry_out(request, workers, scheduler, out, report, progress, "reputation"), None
    refuse_if_used(out)
    if isinstance(results, Study):
        evidence, used = Evidence.of_study(results), results.summary["mark"]
        if mark not in (None, used):
            raise InputError(f"mark: this study was measured at {used:g}. Run it again for another mark")
    else:
        used = StudyRequest.from_tables({"mark": mark}, "reputation").mark
        evidence = _with_twin(results, used)
    if given is not None:
        _warn(evidence)
    return _published(analyse_reputation(evidence, used), evidence, results, out, report)


def _results(source: Source, **for_running: Any) -> Run | Study | None:
    """None for a scenario or a study file, which has yet to be run."""
    if isinstance(source, str | PathLike) and Path(source, "manifest.json").is_file():
        folder, source = source, load(source)
        if not isinstance(source, Run | Study):
            raise InputError(f"{folder} holds neither a run nor a comparison")
    if not isinstance(source, Run | Study):
        return None
    for name in (name for name, value in for_running.items() if value not in (None, {})):
        raise InputError(f"{name} has no effect on finished results. Give a scenario to run it anew")
    return source


def _request(analysis: str, source: Any, **given: Any) -> StudyRequest:
    return with_usual_variants(gather_request("compare", source, analyses=[analysis], **given), load_scenario)


def with_usual_variants(request: StudyRequest, load: Callable[..., Scenario]) -> StudyRequest:
    """Unless it has variants, it varies the usual keys of its first analysis, but for those that are set."""
    if request.vary:
        return request
    usual = {"starvation": _remedies, "reputation": _switch}[request.analyses[0]]
    vary = usual(load(request.scenario, request.set))
    return request.model_copy(update={"vary": {key: vary[key] for key in vary if key not in request.set}})


def _remedies(scenario: Scenario) -> dict[str, list[Any]]:
    auction = scenario.auction
    if auction.trigger == "never":
        return {}
    gap = auction.interval if auction.trigger == "periodic" else auction.max_gap
    daily = max(DAY // (min(gap, auction.term or gap) if auction.has_short_rounds else auction.term), 1)
    remedies: dict[str, list[Any]] = {
        "merge": ["degree", "random"],
        "regroup_every": [0, auction.regroup_every or daily],
    }
    with suppress(ValueError):  # A mechanism that cannot be made is refused with the plan.
        ignored = ignored_settings(load_mechanism(auction.mechanism, auction.options))
        remedies = {key: values for key, values in remedies.items() if key not in ignored}
    return {f"auction.{key}": values for key, values in remedies.items()}


def _switch(scenario: Scenario) -> dict[str, list[Any]]:
    _refuse_switching(scenario)
    return {SWITCH: [False, True]}


def _refuse_switching(scenario: Scenario) -> None:
    if switches_reputation(scenario):
        raise InputError(
            f"events: a policy event sets {SWITCH}, so the run cannot be compared with one without"
        )


def _with_twin(run: Run, mark: float) -> Evidence:
    _refuse_switching(run.scenario)
    if not run.scenario.reputation.enabled:
        raise InputError(f"this run has no scores to analyse. Run it with {SWITCH} = true")
    # The horizon is where the run stopped, which for a cancelled one is not its scenario's.
    off = run.scenario.changed({SWITCH: False, "horizon": f"{round(run.summary['hours'] * 3600)}s"})
    on = "reputation=true"
    runs = {"reputation=false": (run_in_memory(off), {SWITCH: False}), on: (run, {SWITCH: True})}
    return Evidence.of_runs(runs, on, observe_scores(run, mark), ["welfare_per_day"])


def _warn(evidence: Evidence) -> None:
    """For finished results. A study that has just run has said these itself."""
    for note in evidence.notes:
        logger.warning("%s", note)


def _published(
    found: Found, evidence: Evidence, results: Run | Study, out: str | PathLike[str] | None, report: bool
) -> Found:
    kind = type(found).__name__.lower()
    if report and (folder := results.path if out is None else new_folder(out, kind)):
        found.path = analysis_report(found, evidence.name).publish(folder / f"{kind}.html")
    return found
