"""Names and numbers in East Asian scripts."""

import pytest

from tests.inputs.samples import sites


@pytest.mark.parametrize(
    ("encoding", "operator"),
    [("gbk", "中国移动"), ("gbk", "联通"), ("cp949", "에스케이"), ("cp932", "ソフトバンク")],
)
def test_a_few_rows_are_enough_to_tell_the_code_page(encoding, operator):
    content = f"operator,lat,lon\n{operator},39.92,116.43\n{operator},39.91,116.37\n"
    assert sites(content.encode(encoding)).providers == {operator: 2}


def test_width_makes_neither_another_operator_nor_an_unreadable_number():
    reading = sites("operator,lat,lon\nＫＴＥ,３５．６８,１３９.７６\nKTE,35.69,139.7\nKTE,35.7,139.7\n")
    assert reading.providers == {"KTE": 3} and reading.sites.longitude[0] == 139.76
