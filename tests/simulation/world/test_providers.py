import pytest

import market


@pytest.mark.parametrize(
    ("names", "cause"),
    [
        (["operator a"], "Operator A, which has sites"),
        (["Ｏperator B"], "Operator B, which has sites"),
        (["LESSOR 1"], "Lessor 1, which is spelled another way"),
        (["Port", "port"], "Port, which is spelled another way"),
    ],
)
def test_names_that_differ_only_in_case_or_width_are_not_two_providers(names, cause):
    providers = {name: {"lessor": True} for name in names}
    with pytest.raises(market.InputError, match=cause):
        market.check("downtown", set={"sites.count": 20, "providers": providers})
