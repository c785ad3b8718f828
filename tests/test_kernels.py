import importlib
import os
import subprocess
import sys

import numba
import numpy as np
import pytest

from market.kernels import watch_compiling

HEAD = "from collections import namedtuple\nfrom enum import IntEnum\nimport numpy as np\n"
HEAD += "from market.kernels import allocating_step, kernel, step\n"


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Write a kernel's module and the one that it imports from, and load both as a new process would."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(tmp_path)

    def forget():
        for name in ("inner", "outer"):
            sys.modules.pop(name, None)

    def load(formula="2 * x", inner="", above=""):
        outer = f"import inner\nfrom inner import *\n{above}\n@kernel\ndef outer(x):\n    return {formula}\n"
        (tmp_path / "inner.py").write_text(HEAD + inner)
        (tmp_path / "outer.py").write_text(HEAD + outer)
        forget()
        importlib.invalidate_caches()
        return importlib.import_module("outer")

    yield load
    forget()


def call(module, argument=5):
    """The answer, and whether it came from the cache."""
    return module.outer(argument), bool(module.outer.stats.cache_hits)


def stored(folder):
    return sorted(path for path in (folder / "__pycache__").rglob("*") if path.is_file())


STEP = "@step\ndef twice(x):\n    return {}\n"
READ = {
    "a constant": ("x + RATE", "RATE = {}"),
    "a module's constant": ("x + inner.RATE", "RATE = {}"),
    "an array": ("x + RATES[1500]", "RATES = np.zeros(3000, int)\nRATES[1500] = {}"),
    "a step": ("twice(x)", STEP.format("x + {}")),
    "a step's step": ("once(x)", STEP.format("x + {}") + "@step\ndef once(x):\n    return twice(x)"),
    "a step's constant": ("twice(x)", "RATE = {}\n" + STEP.format("x + RATE")),
    "a step's default": ("add(x)", "@step\ndef add(x, y={}):\n    return x + y"),
    "a closure": ("add(x)", "def adder(y):\n    return step(lambda x: x + y)\nadd = adder({})"),
    "a comprehension": ("[x + RATE for _ in range(1)][0]", "RATE = {}"),
    "another kernel": ("add(x)", "@kernel\ndef add(x):\n    return x + {}"),
    "an enum": ("x + Side.BUY.value", "class Side(IntEnum):\n    BUY = {}"),
    "a dtype": ("x + np.empty(1, ROW).itemsize", "ROW = np.dtype([('a', 'i{}')])"),
    "a named tuple": ("x + Pair(1, 2).f1", "Pair = namedtuple('Pair', np.roll(['f2', 'f1'], {}).tolist())"),
}


@pytest.mark.parametrize(("formula", "inner"), READ.values(), ids=READ)
def test_a_kernel_is_compiled_again_when_what_it_reads_changes(load, formula, inner):
    assert [call(load(formula, inner.format(n))) for n in (1, 1, 2)] == [(6, False), (6, True), (7, False)]


def test_the_fields_of_an_argument_are_part_of_the_key(load):
    for fields, first in [("a b", 1), ("b a", 2)]:
        module = load("x[0].a", f"Pair = namedtuple('Pair', '{fields}')")
        assert call(module, (module.Pair(1, 2),)) == (first, False)
        rows = np.array([(1, 2)], [(name, int) for name in fields.split()])
        assert module.outer(rows) == first


def test_a_new_release_compiles_again(load, monkeypatch):
    call(load())
    monkeypatch.setattr("market.version.__version__", "99.0")
    assert call(load()) == (10, False)


def test_changes_that_a_kernel_does_not_read_cost_nothing(load):
    call(load("twice(x)", STEP.format("2 * x")))
    moved = load("twice(x)", "OTHER = 1\n\n" + STEP.format("2 * x"), above="# A comment.\nMORE = 2\n")
    assert call(moved) == (10, True)


def test_a_new_process_loads_what_another_compiled(load, tmp_path):
    """Hashing and allocation both need symbols that Numba sets up only when it is about to compile."""
    load("hash('a') * 0 + len({x, 1, 2}) + np.ones(x).sum() + (x in {5, 6, 7})")
    script = "from outer import outer; print(outer(5), len(outer.stats.cache_hits))"
    plain = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    runs = [subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=plain) for _ in "12"]
    assert [run.split() for run in runs] == [[b"9.0", b"0"], [b"9.0", b"1"]]


DAMAGE = {
    "empty": lambda data: b"",
    "cut short": lambda data: data[: len(data) // 2],
    "zeros": lambda data: bytes(len(data)),
    "one wrong byte": lambda data: data[:-1] + b"?",
}


@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
def test_a_damaged_file_is_compiled_again_and_replaced(load, tmp_path, damage):
    call(load())
    for path in stored(tmp_path):
        path.write_bytes(damage(path.read_bytes()))
    assert [call(load()), call(load())] == [(10, False), (10, True)]


def test_old_files_do_not_pile_up(load, tmp_path, monkeypatch):
    monkeypatch.setattr("market.kernels.cache.KEPT_FOR_EACH_KERNEL", 2)
    call(load("x"))
    (first,) = stored(tmp_path)
    renamed, foreign = first.with_name("gone" + first.name), first.with_name("notes.txt")
    for path in (renamed, foreign):
        path.touch()
        os.utime(path, (0, 0))
    call(load("x + 1"))
    for age, path in enumerate(sorted(set(stored(tmp_path)) - {foreign}, key=first.__eq__), 1):
        os.utime(path, (path.stat().st_mtime - 100 * age,) * 2)
    assert call(load("x")) == (5, True)  # The oldest is now the one used last.
    call(load("x + 2"))
    assert len(stored(tmp_path)) == 3 and {first, foreign} < set(stored(tmp_path))


def test_a_cache_that_cannot_be_written_does_not_stop_the_work(load, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    module = load()
    monkeypatch.setattr(os, "replace", full)
    assert call(module) == (10, False)


def test_a_watcher_hears_of_kernels_that_compile_but_not_of_steps_or_loading(load, monkeypatch):
    heard = []
    monkeypatch.setattr("market.kernels._compiling.watcher", None)
    watch_compiling(heard.append)
    for _ in range(2):
        call(load("twice(x)", STEP.format("2 * x")))
    assert heard == ["outer", None]


def test_an_error_in_a_step_reaches_the_caller_from_a_cached_kernel_too(load):
    check = "@allocating_step\ndef check(x):\n    if x < 0: raise ValueError('negative', x)\n    return x"
    for _ in range(2):
        with pytest.raises(ValueError, match="negative"):
            load("check(x)", check).outer(-1)


@pytest.mark.skipif(sys.platform != "linux", reason="XDG_CACHE_HOME names the cache folder only on Linux")
@pytest.mark.parametrize("has_user_cache", [True, False])
def test_a_read_only_install_still_runs(load, tmp_path, monkeypatch, has_user_cache):
    (tmp_path / "__pycache__").touch()  # A file in the folder's place stops even the superuser.
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / ("cache" if has_user_cache else "__pycache__")))
    assert [call(load()), call(load())] == [(10, False), (10, has_user_cache)]


def test_a_numba_whose_private_parts_have_changed_still_compiles(tmp_path):
    script = """
from numba.core.codegen import JITCodeLibrary
original = JITCodeLibrary._optimize_functions
JITCodeLibrary._optimize_functions = lambda self, module, level=2: original(self, module)

from market.kernels import bare_kernel, kernels_are_cached, step, trailing_zeros
lowest = step(lambda bits: trailing_zeros(bits))
twice = bare_kernel(lambda bits: 2 * lowest(bits))
print(twice(40), len(twice.signatures), kernels_are_cached())
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["6", "1", "False"]
