import pytest

from firmware.panel.forms.fields import Field, read


@pytest.mark.parametrize(
    ("unit", "typed", "value"), [("g", "1,043", 1.043), ("J", "60,5", 60.5), ("J", "1200", 1200)]
)
def test_a_comma_is_a_decimal_mark(unit, typed, value):
    assert read([Field("x", "X", unit)], {"x": typed}) == ({"x": value}, [])


@pytest.mark.parametrize(("unit", "typed"), [("J", "1,200"), ("J/g", "26,454")])
def test_a_comma_that_may_be_a_thousands_separator_is_refused(unit, typed):
    values, ((_, problem),) = read([Field("x", "X", unit)], {"x": typed})
    assert not values and "thousands separator" in problem
