import importlib.util
import subprocess
import sys

import numba
import pytest

from market import kernels
from market.kernels import kernels_are_cached, on_first_compile


@pytest.fixture
def double(tmp_path, monkeypatch):
    """Load a kernel afresh from one file, as a new process would."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(kernels, "_uncached", [])
    source = tmp_path / "doubling.py"
    source.write_text("from market.auction.jit import kernel\n@kernel\ndef double(x):\n    return 2 * x\n")

    def load():
        spec = importlib.util.spec_from_file_location("doubling", source)
        monkeypatch.setitem(sys.modules, "doubling", module := importlib.util.module_from_spec(spec))
        spec.loader.exec_module(module)
        return module.double

    return load


def test_the_hook_fires_once_and_not_for_a_cached_kernel(double):
    calls = []
    on_first_compile(lambda: calls.append("compiled"))
    assert (double()(2), double()(2.5)) == (4, 5)
    on_first_compile(lambda: calls.append("again"))
    assert double()(3) == 6
    assert calls == ["compiled"]


@pytest.mark.skipif(sys.platform != "linux", reason="XDG_CACHE_HOME names the cache folder only on Linux")
@pytest.mark.parametrize("has_user_cache", [True, False])
def test_a_read_only_install_still_runs(double, tmp_path, monkeypatch, has_user_cache):
    (tmp_path / "__pycache__").touch()  # A file in the folder's place stops even the superuser.
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / ("cache" if has_user_cache else "__pycache__")))
    assert double()(2) == 4
    assert any(tmp_path.rglob("*.nbi")) == kernels_are_cached() == has_user_cache


def test_a_cached_kernel_notices_a_change_to_a_step_in_another_file(tmp_path):
    step = "from market.auction.jit import step\n{}\n@step\ndef {}(x):\n    return {}\n"
    (tmp_path / "middle.py").write_text(step.format("from inner import inner", "middle", "inner(x)"))
    (tmp_path / "outer.py").write_text(
        "from market.auction.jit import kernel\nfrom middle import middle\n"
        "@kernel\ndef outer(x):\n    return middle(x)\n"
    )

    def run(formula):
        (tmp_path / "inner.py").write_text(step.format("", "inner", formula))
        script = "from outer import outer; print(outer(5), len(outer.stats.cache_hits))"
        return subprocess.check_output([sys.executable, "-B", "-c", script], cwd=tmp_path, text=True).split()

    assert [run("x + 1"), run("x + 1"), run("x + 2")] == [["6", "0"], ["6", "1"], ["7", "0"]]
