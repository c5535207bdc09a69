import numpy as np
import pytest

from adaptive_misc.models.nozzle.problem import check_alpha, published_cost


def test_cost_is_relative_to_the_finest_model():
    assert published_cost((2, 4)) == 1
    assert published_cost((0, 4)) == pytest.approx(131.2 / 384.5)
    assert published_cost((2, 0)) == pytest.approx(293.6 / 384.5)


@pytest.mark.parametrize("alpha", [(1, 3), [1, 3], np.array([1, 3])])
def test_any_pair_of_integers_is_an_alpha(alpha):
    assert repr(check_alpha(alpha)) == "(1, 3)"


@pytest.mark.parametrize("alpha", [(3, 0), (0, 5), (-1, 0), (0,), (0, 0, 0), (0.5, 0), (True, 0), "01", 0, None])
def test_other_alphas_are_refused(alpha):
    with pytest.raises(ValueError, match="alpha must be two integers"):
        check_alpha(alpha)
