"""Write the reference pages that come from the code. Run with `make reference`."""

import inspect
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args

import typer
from pydantic import BaseModel
from pydantic.fields import FieldInfo

import market
from market.cli.main import app
from market.scenario.events import Event
from market.scenario.knowledge import knowledge_of, value_at
from market.scenario.participants import ProviderSettings, RegionSettings
from market.scenario.scenario import LATER_DEFAULTS
from market.scenario.section import Section

HOME = Path(__file__).parent / "reference"
MARK = "<!-- Written by docs/generate.py from the code. Change the code, then run `make reference`. -->"
_NAMED = {"providers": ProviderSettings, "regions": RegionSettings}

_SETTINGS = """A scenario is a TOML file. Every key has a default, so write only what differs.

- Durations are written as `"30s"`, `"15min"`, `"2d 6h"`, `"4w"` or `"1y"` (365 days), and lengths as `"500m"`
  or `"5km"`. Radio has `"3.6GHz"`, `"10MHz"`, `"47dBm"` or `"50W"`, and `"10dB"`.
  A bare number is refused, because its unit would be a guess.
- `--set auction.interval=1h` changes a key. `--set auction.reserve=none` puts back its default.
- A file is relative to the scenario that names it; with `--set`, to the working directory.
- A rate or a share may be written as `0.25` or `"25%"`.
- Amounts are in `currency`. The defaults are in euros, with a GB worth 1.
- A setting that cannot act, such as `auction.interval` with on-demand rounds, gets a note.
- The defaults are those of `format = 3`. Older ones are in brackets. A file with no `format` is format 1.
- A *choice* is a rule that someone may pick, and a *fact* is how the world is. Only choices are recommended.
- A fact's default is [*measured*, *fitted* or *assumed*](../background/model.md#the-defaults). Its plausible
  range is a judgement, and the reason stands beside it. [`market sensitivity`](../guides/sensitivity.md)
  draws from these ranges, but from one in brackets only when you name its key.
"""
_COMMANDS = """Results go to standard output, and progress and notes to standard error.

| Exit code | Meaning |
|---|---|
| 0 | Done. |
| 1 | The work failed, or an audit found a broken promise. |
| 2 | Bad input. One message names the place, the cause and the mend. |
| 130 | Stopped by Ctrl-C or SIGTERM. The message gives the command that carries on. |
"""
_PYTHON = """The names on this page are the public interface: a program written against them runs on every
later release. The sub-packages of `market` may change. Bad input raises `InputError`, and notes on what was
guessed go to the `market` logger. Read results by name, since later releases may add fields and columns.
"""


def _cell(text: str | None) -> str:
    return " ".join((text or "").split()).replace("|", "\\|").replace("<", "&lt;")


def _default(field: FieldInfo, table: str, key: str) -> str:
    if field.is_required():
        return "needed"
    usual = "" if field.default_factory or field.default is None else f"`{json.dumps(field.default)}`"
    name = f"{table}.{key}".lstrip(".")
    later = [(n, value) for n, own in LATER_DEFAULTS.items() if (value := value_at(own, name)) is not None]
    if not later:
        return usual
    (format, newest), older = later[-1], [f"`{json.dumps(value)}`" for _, value in later[:-1]]
    before = f"before format {format}: {(older or [usual or 'none'])[-1]}"
    return f"`{json.dumps(newest, ensure_ascii=False)}` ({before})"


def _known(key: str) -> str:
    """The cells for the kind of setting, and for its plausible range."""
    known = knowledge_of(key)
    kind = "" if known.role == "bookkeeping" else ", ".join(filter(None, [known.role, known.basis]))
    ends = f"`{known.plausible}`. " if known.sampled else f"(`{known.plausible}`.) " * bool(known.plausible)
    return f"{kind} | {ends}{_cell(known.reason)}"


def _keys(model: type[BaseModel], table: str = "") -> Iterator[str]:
    yield "| Key | Default | Meaning | Kind | Plausible range |\n|---|---|---|---|---|"
    for key, field in model.model_fields.items():
        if field.description:
            words = [word for word in get_args(field.annotation) if isinstance(word, str)]
            choices = [f"`{word}`" for word in words if word not in field.description]
            meaning = _cell(field.description) + (f" One of `{'`, `'.join(words)}`." if choices else "")
            known = _known(f"{table}.{key}".lstrip("."))
            yield f"| `{key}` | {_default(field, table, key)} | {meaning} | {known} |"
    yield ""


def _table(heading: str, model: type[BaseModel], table: str) -> Iterator[str]:
    yield f"{heading}\n"
    if model.__doc__:
        yield f"{inspect.cleandoc(model.__doc__)}\n"
    yield from _keys(model, table)


def settings() -> Iterator[str]:
    yield f"# Settings\n\n{_SETTINGS}\n## Top level\n"
    yield from _keys(market.Scenario)
    for key, field in market.Scenario.model_fields.items():
        if isinstance(field.default, Section):
            yield from _table(f"## [{key}]", type(field.default), key)
        elif key in _NAMED:
            yield from _table(f"## [{key}.NAME]", _NAMED[key], f"{key}.NAME")
    yield "## [[events]]\n\nEach event has a `kind`. Events at one time happen in the order written.\n"
    for event in get_args(get_args(Event)[0]):
        yield from _table(
            f"### {', '.join(get_args(event.model_fields['kind'].annotation))}", event, "events.0"
        )


def commands() -> Iterator[str]:
    yield f"# Commands\n\n{_COMMANDS}"
    group: Any = typer.main.get_command(app)
    for name, command in group.commands.items():
        context = command.context_class(command, info_name=f"market {name}", terminal_width=108)
        yield f"## market {name}\n\n```text\n{command.get_help(context)}\n```\n"


def _signature(function: Any) -> str:
    parameters = inspect.signature(function).parameters.values()
    bare = [each.replace(annotation=each.empty) for each in parameters if each.name != "self"]
    return re.sub(r"\w*Path\(('.*?')\)", r"\1", str(inspect.Signature(bare)))


def _help(function: Any) -> str:
    return re.sub(r"^>>> .*(?:\n.+)*", r"```pycon\n\g<0>\n```", inspect.getdoc(function) or "", flags=re.M)


def _members(kind: type) -> str:
    if issubclass(kind, BaseException):
        return ""
    if issubclass(kind, BaseModel):
        return "Has the [settings](settings.md), `changed(changes)` and `toml()`.\n"
    own = [base for base in reversed(kind.__mro__) if base.__module__.startswith("market")]
    names = {name: None for base in own for name in (*inspect.get_annotations(base), *vars(base))}
    members = {name: getattr(kind, name, None) for name in names if not name.startswith("_")}
    listed = [
        f"`{name}{_signature(member) if inspect.isfunction(member) or inspect.ismethod(member) else ''}`"
        for name, member in members.items()
    ]
    return f"Has {', '.join(listed)}.\n"


def python() -> Iterator[str]:
    yield f"# Python\n\n{_PYTHON}"
    public = {name: getattr(market, name) for name in market.__all__ if not name.startswith("_")}
    yield "## Functions\n"
    for name, function in public.items():
        if not inspect.isclass(function):
            yield f"### {name}\n\n`market.{name}{_signature(function)}`\n\n{_help(function)}\n"
    yield "## Classes\n"
    for name, kind in public.items():
        if inspect.isclass(kind):
            yield f"### {name}\n\n{inspect.getdoc(kind)}\n\n{_members(kind)}".rstrip() + "\n"


def pages() -> dict[Path, str]:
    return {HOME / f"{page.__name__}.md": "\n".join([MARK, *page()]) for page in (settings, commands, python)}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
