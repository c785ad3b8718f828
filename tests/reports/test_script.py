import pytest
import vl_convert

from market.reports.charts import script

fetch = script.vega_script.__wrapped__


@pytest.fixture
def made(monkeypatch, tmp_path):
    """Counts the times that the script is made, for a user and a package that live in `tmp_path`."""
    times = []
    monkeypatch.setattr(vl_convert, "javascript_bundle", lambda: times.append(1) or "draw('²')")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    monkeypatch.setattr(script, "__file__", str(tmp_path / "package" / "script.py"))
    return times


def test_it_is_made_once_for_each_version(made, monkeypatch):
    assert fetch() == fetch() and len(made) == 1
    monkeypatch.setattr(script, "version", lambda name: "99")
    assert fetch().endswith("draw('²')") and len(made) == 2


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-3], lambda b: b[:-3] + b"\xff\0\0"])
def test_a_damaged_copy_is_replaced(made, tmp_path, damage):
    sound = fetch()
    (file,) = tmp_path.glob("home/*/*")
    file.write_bytes(damage(file.read_bytes()))
    assert fetch() == fetch() == sound and len(made) == 2


@pytest.mark.parametrize(("blocked", "times"), [(["home"], 1), (["home", "package"], 2)])
def test_folders_that_cannot_be_written_are_passed_over(made, tmp_path, blocked, times):
    for name in blocked:
        (tmp_path / name).touch()  # Permissions would not stop root.
    assert fetch() == fetch() and len(made) == times
