import numpy as np
import pytest
from scipy.optimize import minimize

from bnfta.fuzzy.owa import maximum_entropy_weights


@pytest.mark.parametrize("count", [2, 3, 6])
@pytest.mark.parametrize("orness", [0.2, 0.5, 0.6, 0.9])
def test_weights_match_a_general_optimiser(count, orness):
    ranks = np.linspace(1, 0, count)
    best = minimize(
        lambda w: w @ np.log(w),
        np.full(count, 1 / count),
        bounds=[(1e-9, 1)] * count,
        constraints={"type": "eq", "fun": lambda w: [w.sum() - 1, w @ ranks - orness]},
        tol=1e-14,
    )
    assert maximum_entropy_weights(count, orness) == pytest.approx(best.x, rel=1e-3)


def test_the_ends_pick_one_input():
    assert maximum_entropy_weights(3, 1) == (1, 0, 0)
    assert maximum_entropy_weights(3, 0) == (0, 0, 1)
    assert maximum_entropy_weights(1, 0.7) == (1,)
