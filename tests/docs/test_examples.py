"""Runs the examples of each page in order, in an empty folder.

Python blocks run, TOML blocks are scenarios, and a console block's `$ market` lines must exit with 0.
A comment just before a block changes that: `file: NAME` saves it, `exit: N` expects another exit code, and
`not run: why` only checks that its commands and flags exist.
"""

import os
import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import typer

import market
from market.cli.main import app

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"(?:^<!-- (file|exit|not run): (.*?) -->\n+)?^```(\w*)\n((?s:.*?))^```$", re.MULTILINE)


def name(page):
    return str(page.relative_to(ROOT))


def commands(block):
    return re.findall(r"^\$ (.*\bmarket .*)$", block.replace("\\\n", " "), re.MULTILINE)


def check_flags(line):
    words = shlex.split(line, comments=True)
    if "market" not in words:
        return
    command, words = typer.main.get_command(app), words[words.index("market") + 1 :]
    while hasattr(command, "commands") and not words[0].startswith("-"):
        command = command.commands[words.pop(0)]
    flags = {flag for option in command.params for flag in (*option.opts, *option.secondary_opts)}
    used = {word.split("=")[0] for word in words if word.startswith("--")}
    assert used <= flags | {"--help"}, line


def call(line, cli):
    words = shlex.split(line, comments=True)
    if words[0] == "market" and not {"|", ">", "<", "&&"} & set(words):
        printed = cli(*words[1:])
        return printed.code, printed.err
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(line, shell=True, capture_output=True, text=True, env=os.environ | {"PATH": path})
    return done.returncode, done.stderr


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    yield tmp_path
    for module in tmp_path.glob("*.py"):
        sys.modules.pop(module.stem, None)


@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=name)
def test_examples_run(page, empty_folder, cli):
    names = {"__name__": "__main__"}
    for mark, argument, language, block in BLOCK.findall(page.read_text("utf-8")):
        if mark == "file":
            (empty_folder / argument).write_text(block, "utf-8")
        elif language == "python":
            code = compile(block, name(page), "exec")
            if mark != "not run":
                exec(code, names)
        elif language == "toml":
            tables = tomllib.loads(block)
            if mark != "not run":
                market.Scenario.from_tables(tables, name(page))
        elif language == "console":
            for line in commands(block):
                check_flags(line)
                if mark != "not run":
                    code, message = call(line, cli)
                    assert code == (int(argument) if mark == "exit" else 0), f"{line}\n{message}"


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", BLOCK.sub("", page.read_text("utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w\- ]|²", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", BLOCK.sub("", page.read_text("utf-8")))
    return [((page.parent / path).resolve() if path else page, anchor) for path, anchor in targets]


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    for target, anchor in links(page):
        assert target.exists(), target
        assert not anchor or anchor in anchors(target), f"{target}#{anchor}"


def test_the_readme_lists_every_page():
    assert set(PAGES[1:]) <= {target for target, _ in links(PAGES[0])}
