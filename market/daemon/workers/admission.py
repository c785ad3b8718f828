"""What a request may name, and how much it may ask for.

The checks look at validated scenarios and never at a request's spelling, of which there are too many.
"""

import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from market.auction import mechanisms
from market.daemon.refusals import Refusal
from market.daemon.settings import MAX_EVENTS, Settings
from market.errors import InputError, suggestion
from market.results.run_setup import toml_text
from market.scenario.events import Event
from market.scenario.loading import bundled_scenarios, read_toml, spellings
from market.scenario.mistakes import explain
from market.scenario.overrides import override
from market.scenario.scenario import Scenario
from market.scenario.timetable import check_visits, policies
from market.simulation.conduct import reputation
from market.simulation.trading import strategies

_WORDS = re.compile(r"[\w -]*")
_CRS_CODE = re.compile(r"\w+(:\w+)?")


def admit(settings: Settings, given: str | Mapping[str, Any], changes: Mapping[str, Any]) -> Scenario:
    """As `load_scenario`, for someone who may not read this machine's files or run code on it."""
    home, bundled = None, bundled_scenarios()
    if not isinstance(given, str):
        tables, source = dict(given), "scenario"
    elif given in bundled:
        tables, source = {"name": given} | read_toml(bundled[given]), given
    elif re.fullmatch(r"[\w-]*", given):
        raise InputError(f"scenario: there is no bundled scenario {given!r}. {suggestion(given, bundled)}")
    else:
        path = permitted_file(settings, Path(given), "scenario")
        tables, source, home = {"name": path.stem} | read_toml(path), given, path.parent
    check_horizon({**tables, **changes})
    scenario = as_stored(Scenario.from_tables(override(tables, changes), source))
    check_visits(scenario, source)
    check_names(scenario)
    if not scenario.sites.file:
        check_size(settings, scenario, scenario.sites.count)
    files = {}
    for key, file in scenario.files().items():
        is_set = key in changes or key.split(".")[0] in changes
        files[key] = permitted_file(settings, file, key, None if is_set else home)
    return scenario.with_files(files)


def as_stored(scenario: Scenario) -> Scenario:
    """What is checked must be what a worker will read back, and TOML may put keys in another order."""
    return Scenario.from_tables(tomllib.loads(toml_text(scenario.tables())))


def read_event(fields: Mapping[str, Any]) -> Event:
    try:
        (event,) = as_stored(Scenario.model_validate({"events": [fields]})).events
    except ValidationError as error:
        raise InputError(
            explain(error, Scenario).replace("events.0.", "").replace("events.0", "event")
        ) from None
    return event


def permitted_file(settings: Settings, name: Path, key: str, home: Path | None = None) -> Path:
    """An upload, or a file in the data folder. The refusal does not tell whether some other file exists."""
    candidates = []
    for spelling in spellings(name):
        uploaded = settings.state if spelling.parts[:1] == ("uploads",) else None
        candidates += [folder / spelling for folder in (uploaded, home, settings.data) if folder]
    for candidate in candidates:
        try:
            path = candidate.resolve()
            if _is_offered(settings, path) and path.is_file():
                return path
        except (OSError, ValueError, RuntimeError):
            continue
    where = "nor a file in the data folder" if settings.data else "and the daemon has no --data folder"
    raise Refusal(403, f"{key}: {str(name)!r} is not an upload, {where}. Send it to POST /api/uploads")


def _is_offered(settings: Settings, path: Path) -> bool:
    data, state = settings.data, settings.state
    if path.is_relative_to(settings.uploads.resolve()):
        return True
    if not data or not path.is_relative_to(data):
        return False
    return not (state.is_relative_to(data) and path.is_relative_to(state))


def installed() -> dict[str, list[str]]:
    return {
        "mechanisms": mechanisms.mechanism_names(),
        "rules": reputation.RULES.names(),
        "strategies": strategies.STRATEGIES.names(),
    }


def check_horizon(keys: Mapping[str, Any]) -> None:
    """A job shows null for a run without end, but in a scenario null would quietly mean the default."""
    if keys.get("horizon", "") is None:
        raise InputError('horizon: give a length such as "30d", or "forever" for a run without end, not null')


def check_names(scenario: Scenario) -> None:
    """Plug-ins, their options and the coordinate system, under every policy that the run will have."""
    if len(scenario.events) > MAX_EVENTS:
        raise Refusal(413, f"events: the daemon takes at most {MAX_EVENTS:,} in a run")
    if scenario.sites.crs and not _CRS_CODE.fullmatch(scenario.sites.crs):
        raise Refusal(403, 'sites.crs: give a code such as "EPSG:2154", since a definition can name files')
    known = installed()
    for name, own in scenario.providers.items():
        _check_plugin(f"providers.{name}", "strategy", own.strategy, own.options, known["strategies"])
    for place, policy in _policies(scenario):
        auction, scores = policy.auction, policy.reputation
        _check_plugin(f"{place}auction", "mechanism", auction.mechanism, auction.options, known["mechanisms"])
        _check_plugin(f"{place}reputation", "rule", scores.rule, scores.options, known["rules"])


def check_size(settings: Settings, scenario: Scenario, sites: int, runs: int = 1) -> None:
    if sites > settings.max_sites:
        raise Refusal(413, f"{sites:,} sites are past the limit of {settings.max_sites:,} (--max-sites)")
    auctions = [policy.auction for _, policy in _policies(scenario)]
    gaps = [auction.interval for auction in auctions if auction.trigger == "periodic"]
    # Demand can start a round only once a step, but a hybrid trigger does not wait for it.
    gaps += [auction.max_gap for auction in auctions if auction.trigger == "hybrid"]
    gaps += [auction.term for auction in auctions if auction.term and auction.trigger != "never"]
    work = runs * sites * ((scenario.horizon or 0) // min([scenario.demand.step, *gaps]))
    if work > settings.max_work:
        raise Refusal(
            413,
            f"{'runs × ' * (runs > 1)}sites × steps comes to {work:.3g}, past the limit of "
            f"{settings.max_work:.3g} (--max-work). Shorten the horizon, or lengthen the steps",
        )


def _policies(scenario: Scenario) -> Iterator[tuple[str, Scenario]]:
    yield "", scenario.model_copy(update={"events": ()})
    yield from ((f"{key}: ", policy) for key, policy in policies(scenario))


def _check_plugin(table: str, key: str, name: str, options: Mapping[str, Any], known: list[str]) -> None:
    if name not in known:
        reason = f"{table}.{key}: {name!r} is not installed, and the daemon takes no import path."
        raise Refusal(403 if ":" in name else 422, f"{reason} {suggestion(name, known)}")
    for text in _texts(options):
        # Only a plug-in knows what its options mean. A word names no file: workers sit in an empty folder.
        if not _WORDS.fullmatch(text):
            raise Refusal(
                403,
                f"{table}.options: {text!r} could name a file or a module. The daemon takes only numbers, "
                "switches and plain words here",
            )


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, Mapping | list):
        for inner in [*value, *value.values()] if isinstance(value, Mapping) else value:
            yield from _texts(inner)
