"""A daemon from the outside: the functions behind `market submit`, `jobs` and `follow`."""

import json
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import httpx

from market.daemon.settings import Settings, is_loopback
from market.errors import InputError, MarketError
from market.inputs.tables.companions import as_one_file
from market.scenario.loading import ScenarioLike, load_scenario

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = ["id", "kind", "name", "status", "progress", "time", "created"]


def submit(
    scenario: ScenarioLike = "downtown",
    *,
    set: Mapping[str, Any] | None = None,
    seed: int | None = None,
    pace: float | None = None,
    url: str | None = None,
    token: str | None = None,
) -> dict[str, Any]:
    """Queue a run at a daemon, uploading the files that it names, and return its status.

    `url` and `token` default to MARKET_URL and MARKET_TOKEN, and then to a daemon on this machine.

    >>> job = market.submit("metro", set={"horizon": "1y"})
    """
    loaded = load_scenario(scenario, set, seed)
    with _connected(url, token) as daemon:
        uploads = {}
        for key, path in loaded.files().items():
            with as_one_file(path) as (name, file):
                answer = daemon.post("/api/uploads", params={"name": name}, content=file)
            uploads[key] = Path(_value(answer)["file"])
        body = {"scenario": loaded.with_files(uploads).tables(), "pace": pace}
        return dict(_value(daemon.post("/api/runs", content=json.dumps(body), headers=_JSON)))


def jobs(*, url: str | None = None, token: str | None = None) -> "pd.DataFrame":
    """A daemon's runs and studies, the newest first.

    >>> market.jobs().query("status == 'running'")
    """
    import pandas as pd

    with _connected(url, token) as daemon:
        lists = [_value(daemon.get(path, params={"limit": 10_000})) for path in ("/api/runs", "/api/studies")]
    listed = sorted((job for jobs in lists for job in jobs), key=lambda job: job["created"], reverse=True)
    return pd.DataFrame(listed, columns=COLUMNS)


def follow(
    id: str,
    *,
    watch: Callable[[dict[str, Any]], object] | None = None,
    url: str | None = None,
    token: str | None = None,
) -> dict[str, Any]:
    """Wait for a run or study to end, and return its last status. `watch` is called with each status.

    >>> market.follow(market.submit("metro")["id"])["summary"]
    """
    if not id.isalnum():
        raise InputError(f"{id!r} is not the id of a run or study. List them with: market jobs")
    with _connected(url, token) as daemon:
        plural = "studies" if daemon.get(f"/api/studies/{id}").is_success else "runs"
        job = _value(daemon.get(f"/api/{plural}/{id}"))
        with daemon.stream("GET", f"/api/{plural}/{id}/stream", params={"views": False}) as stream:
            if stream.is_error:
                _value(stream)
            for line in _lines(stream):
                if line.startswith(b"data: "):
                    job = json.loads(line.removeprefix(b"data: "))
                    if watch:
                        watch(job)
    if not job["ended"]:
        raise MarketError(f"the daemon has stopped. When it is back, carry on with: market follow {id}")
    return dict(job)


_JSON = {"Content-Type": "application/json"}


def _lines(stream: httpx.Response) -> Iterator[bytes]:
    """httpx would also end a line at the separators that Unicode allows within a name."""
    rest = b""
    for chunk in stream.iter_bytes():
        *lines, rest = (rest + chunk).split(b"\n")
        yield from lines


@contextmanager
def _connected(url: str | None, token: str | None) -> Iterator[httpx.Client]:
    url = url or os.environ.get("MARKET_URL") or f"http://127.0.0.1:{Settings.model_fields['port'].default}"
    token = token or os.environ.get("MARKET_TOKEN")
    if not url.startswith(("http://", "https://")):
        raise InputError(f"--url {url}: write an address such as http://127.0.0.1:8765")
    if token and not (token.isascii() and token.isprintable()):
        raise InputError("the token must be printable ASCII")
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    try:
        direct = is_loopback(httpx.URL(url).host)  # A proxy would look for the daemon on its own machine.
        timeout = httpx.Timeout(600, connect=10)
        with httpx.Client(base_url=url, headers=headers, timeout=timeout, trust_env=not direct) as daemon:
            yield daemon
    except httpx.InvalidURL as error:
        raise InputError(f"--url {url}: {error}") from None
    except httpx.HTTPError as error:
        raise MarketError(f"no daemon answers at {url} ({error}). Start one with: market serve") from None


def _value(answer: httpx.Response) -> Any:
    try:
        value = json.loads(answer.read())
        if answer.is_success:
            return value
        raise (InputError if answer.is_client_error else MarketError)(value["detail"])
    except (json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError):
        raise MarketError(
            f"{answer.url} answers with {answer.status_code}, and is not a market daemon"
        ) from None
