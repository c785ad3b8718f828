"""What the first release offered is all still there. Later releases may only add to it.

`fixtures/format-1/interface.json` holds what `declared` and `produced` returned under that release.
"""

import inspect
import json
from enum import Enum
from pathlib import Path

import pandas as pd
import typer

import market
from market.cli.main import app

RELEASED = Path(__file__).parent / "fixtures/format-1/interface.json"
TINY = "downtown --set horizon=2d --set sites.count=30"
STUDY = f"{TINY} --replications 2 --workers 1 --json --no-report"
COMMANDS = [
    f"run {TINY} --set output.detail=bids --set output.bound_every=48 --out run --json",
    f"compare {STUDY} --vary auction.merge=degree,random --out compare",
    f"tune {STUDY} --trigger periodic --vary auction.interval=1h,4h --out tune",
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
    for folder in ("run", "compare", "tune", "paper"):
        yield f"{folder}/", sorted(path.name for path in Path(folder).glob("[!.]*"))
        for path in sorted(Path(folder).glob("*.json")):
            yield path.as_posix(), json.loads(path.read_text("utf-8"))
        for path in sorted(Path(folder).glob("*.parquet")):
            yield path.as_posix(), pd.read_parquet(path)


def lost(part, offered):
    now = {name: set(entries) for name, entries in offered}
    released = json.loads(RELEASED.read_text("utf-8"))[part]
    assert released.keys() <= now.keys()
    return [
        (name, entry) for name, entries in released.items() for entry in entries if entry not in now[name]
    ]


def test_names_parameters_flags_and_defaults_stay():
    assert not lost("declared", declared())


def test_keys_files_and_columns_stay(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert not lost("produced", produced(cli))


def test_downtown_keeps_its_result():
    summary = market.simulate("downtown").summary
    assert (round(summary["welfare"]), summary["wins"], summary["handoffs"]) == (62_168, 110834, 45520)
