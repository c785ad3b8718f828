import pytest
from hypothesis import given
from hypothesis import strategies as st

from market.scenario.units import LONGEST, format_duration, format_length, parse_duration, parse_length


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("15min", 900), (" 1.5 H ", 5400), ("1h30min", 5400), ("2d 21h", 248_400), ("1y", 31_536_000), (0, 0)],
)
def test_durations_as_people_write_them(text, seconds):
    assert parse_duration(text) == seconds


@pytest.mark.parametrize(
    "text", [900, "15", "15m", "-1h", "1,5h", "0.5s", "1e999d", "2000y", "", "h", True, "1h x"]
)
def test_unclear_durations_are_refused(text):
    with pytest.raises(ValueError, match=r"duration|whole number|too large|limit"):
        parse_duration(text)


def test_lengths_as_people_write_them():
    assert [parse_length(text) for text in ("500m", "0.5 KM", "1mi")] == [500, 500, 1609.344]
    with pytest.raises(ValueError, match="a length with a unit"):
        parse_length(500)


@given(st.integers(0, LONGEST))
def test_durations_round_trip(seconds):
    assert parse_duration(format_duration(seconds)) == seconds


@given(st.floats(0, 4e7))
def test_lengths_round_trip(metres):
    assert parse_length(format_length(metres)) == metres
