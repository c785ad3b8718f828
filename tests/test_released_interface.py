"""What each release offered is all still there. Later releases may only add to it.

Each `fixtures/format-N/interface.json` holds what the functions below returned under that release.
"""

import inspect
import json
from enum import Enum
from pathlib import Path

import pandas as pd
import typer

import market
from market.cli.main import app
from tests.daemon.daemons import Daemon

RELEASES = sorted(Path(__file__).parent.glob("fixtures/format-*/interface.json"))
TINY = "downtown --set horizon=2d --set sites.count=30"
STUDY = f"{TINY} --replications 2 --workers 1 --json --no-report"
COMMANDS = [
    f"run {TINY} --set output.detail=bids --set output.bound_every=48 --out run --json",
    f"compare {STUDY} --vary auction.merge=degree,random --out compare",
    f"tune {STUDY} --trigger periodic --vary auction.interval=1h,4h --out tune",
    "appraise metro --set sites.count=20 --years 0.01 --replications 2 --workers 1 --json "
    "--no-report --out appraise",
    "starvation compare --json",
    "reputation run --json",
    "paper --experiment cities --draws 2 --out paper --json --no-report",
    "check downtown --json",
    "audit --rounds 2 --json",
    "clear round.json",
    "sites sites.csv --json",
    "traffic trace.csv --json",
    "scenarios --json",
]


def parameters(function):
    """Each with its place and default, and one entry for all that a call must give."""
    each = inspect.signature(function).parameters.values()
    named = [p for p in each if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    yield f"needs {[p.name for p in named if p.default is p.empty]}"
    for place, p in enumerate(each):
        written = str(p.replace(annotation=p.empty))
        yield f"{place}: {written}" if p.kind <= p.POSITIONAL_OR_KEYWORD else written


def leaves(value, path=""):
    if isinstance(value, dict) and value:
        for key, inner in value.items():
            yield from leaves(inner, f"{path}.{key}".lstrip("."))
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        yield from leaves(value[0], f"{path}[]")
    else:
        yield path, value


def declared():
    for name in market.__all__:
        thing = getattr(market, name)
        if not inspect.isclass(thing):
            yield name, parameters(thing) if callable(thing) else []
        elif issubclass(thing, Enum):
            yield name, [f"{member.name}={member.value}" for member in thing]
        elif issubclass(thing, BaseException):
            yield name, [base.__name__ for base in thing.__mro__]
        elif thing is market.Scenario:
            yield name, [f"{key}={value}" for key, value in leaves(thing().model_dump(mode="json"))]
            for format in 2, 3:
                defaults = leaves(thing(format=format).model_dump(mode="json"))
                yield f"{name}(format={format})", [f"{key}={value}" for key, value in defaults]
            yield from ((f"{name}.{m}()", parameters(getattr(thing, m))) for m in ("changed", "toml"))
        else:
            fields = {field for base in thing.__mro__ for field in inspect.get_annotations(base)}
            members = sorted(member for member in {*dir(thing), *fields} if member[0] != "_")
            yield name, members
            yield f"{name}()", parameters(thing)
            for member in members:
                if inspect.isfunction(method := getattr(thing, member, None)) or inspect.ismethod(method):
                    yield f"{name}.{member}()", parameters(method)
    for name, command in typer.main.get_command(app).commands.items():
        flags = [f"{flag}={p.default}" for p in command.params for flag in (*p.opts, *p.secondary_opts)]
        yield f"market {name}", [*flags, f"needs {[p.name for p in command.params if p.required]}"]


def produced(cli):
    """The keys that commands print, and the files, keys and columns that they leave."""
    bids = {"reserve": 1, "buyers": [{"id": "a", "bid": 9}], "sellers": [{"id": "s", "ask": 0}]}
    Path("round.json").write_text(json.dumps(bids | {"conflicts": []}))
    Path("sites.csv").write_text("lat,lon,operator\n53,-6,A\n53.001,-6,B\n")
    hours = pd.date_range("2024-01-01", periods=24 * 14, freq="h")
    pd.DataFrame({"time": hours, "load": 1.0 + hours.hour}).to_csv("trace.csv", index=False)
    for line in COMMANDS:
        printed = cli(*line.split())
        assert printed.code == 0, printed.err
        yield f"market {line.split()[0]} prints", dict(leaves(json.loads(printed.out)))
    for folder in ("run", "compare", "tune", "appraise", "paper"):
        yield f"{folder}/", sorted(path.name for path in Path(folder).glob("[!.]*"))
        for path in sorted(Path(folder).glob("*.json")):
            yield path.as_posix(), json.loads(path.read_text("utf-8"))
        for path in sorted(Path(folder).glob("*.parquet")):
            yield path.as_posix(), pd.read_parquet(path)


def routes(folder):
    """Each with its parameters, and the fields of each body."""
    with Daemon(folder) as daemon:
        schema = daemon.get("/openapi.json")
    for path, operations in schema["paths"].items():
        for method, operation in operations.items():
            given = operation.get("parameters", [])
            needs = f"needs {[each['name'] for each in given if each['required']]}"
            yield f"{method} {path}", [needs, *(each["name"] for each in given)]
    for name, body in schema["components"]["schemas"].items():
        yield name, [f"needs {body.get('required', [])}", *body.get("properties", {})]


def lost(part, offered):
    now = {name: set(entries) for name, entries in offered}
    return [
        (release.parent.name, name, entry)
        for release in RELEASES
        for name, entries in json.loads(release.read_text("utf-8")).get(part, {}).items()
        for entry in entries or [None]
        if name not in now or entry not in {None, *now[name]}
    ]


def test_names_parameters_flags_and_defaults_stay():
    assert not lost("declared", declared())


def test_keys_files_and_columns_stay(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert not lost("produced", produced(cli))


def test_routes_stay(tmp_path):
    assert not lost("routes", routes(tmp_path))


def test_downtown_keeps_its_result():
    summary = market.simulate("downtown").summary
    assert (round(summary["welfare"]), summary["wins"], summary["handoffs"]) == (62_168, 110834, 45520)
