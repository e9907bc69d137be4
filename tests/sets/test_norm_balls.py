"""Norm balls whose matrix has more columns than rows, so that membership takes a search."""

import numpy as np
import pytest

from robustnlp import NormBall


@pytest.mark.parametrize("p", [1.001, 1.01, 50, 1000])
def test_the_boundary_is_found_at_extreme_exponents(p):
    rng = np.random.default_rng(0)
    for _ in range(5):
        ball = NormBall([0, 0], rng.standard_normal((2, 5)), p)
        edge = ball.extreme_point(rng.standard_normal(2))
        assert ball.contains([edge, 1.00001 * edge]).tolist() == [True, False]
