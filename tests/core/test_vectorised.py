"""CasADi's instruction list over NumPy arrays."""

import casadi as ca
import numpy as np

from robustnlp.states.vectorised import WIDTH, Vectorised


def test_outputs_that_repeat_feed_others_or_need_no_arithmetic():
    x, a = ca.SX.sym("x"), ca.SX.sym("a")
    inner = ca.exp(a * x)
    outputs = [ca.vertcat(inner, x, 3, a + 1), ca.vertcat(inner * inner + x, inner)]
    vectorised = Vectorised(ca.Function("f", [x, a], outputs), {1: np.array([2.0])})
    for samples in np.random.default_rng(0).random((2, WIDTH)):
        vectorised.inputs[0][0] = samples
        vectorised.run()
        grown, three = np.exp(2 * samples), np.full(WIDTH, 3.0)
        np.testing.assert_allclose(vectorised.outputs[0], [grown, samples, three, three])
        np.testing.assert_allclose(vectorised.outputs[1], [grown**2 + samples, grown])
        for output in vectorised.outputs:
            output[:] = np.nan  # callers use them as scratch space
