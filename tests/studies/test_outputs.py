import pytest
from hypothesis import given
from hypothesis import strategies as st

from adaptive_misc.studies.outputs import curves_among


@given(
    st.text(min_size=1).filter(str.isprintable),
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=3, max_size=20, unique=True),
)
def test_any_name_at_any_abscissae_is_one_curve(name, abscissa):
    outputs = [f"{name}[{x!r}]" for x in abscissa]
    assert curves_among(["mass", *outputs]) == [(name, outputs, abscissa)]


@pytest.mark.parametrize("form", ["y{}", "y_{}", "y {}"])
def test_many_numbered_outputs_are_a_curve_and_a_few_are_not(form):
    assert curves_among([form.format(k) for k in range(12)]) == []
    [curve] = curves_among([form.format(k) for k in range(150)])
    assert (curve.name, curve.abscissa) == ("y", list(range(150)))


def test_a_repeated_abscissa_makes_no_curve():
    assert curves_among(["v[1]", "v[1.0]", "v[2]", "v[3]"]) == []
