"""Every method's worst violation, on every small problem, against an independent dense grid."""

import pytest

from robustnlp.plugins.lookup import catalogue
from tests.audit.oracles import ORACLES
from tests.toys import audited, solved

METHODS = sorted(set(catalogue("methods").plugins) - {"global"})  # its proofs take minutes


@pytest.mark.parametrize("spec", ORACLES)
def test_worst_violation_and_verdict(spec):
    designs = [method for method in METHODS if solved(spec, method).design]
    assert len(designs) >= 4
    for method in designs:
        audit = audited(spec, method)
        rows = [(values.max(), size) for values, size in ORACLES[spec](solved(spec, method).design)]
        highest = max(value for value, _ in rows)
        assert max(row["worst_violation"] for row in audit.constraints) == pytest.approx(
            highest, rel=1e-5, abs=2e-6
        ), method
        relative = max(value / size for value, size in rows)
        if relative > 2e-5:
            broken = max(value for value, size in rows if value > 1e-6 * size)
            assert audit.verdict == "violated", method
            assert audit.worst_violation == pytest.approx(broken, rel=1e-5, abs=2e-6), method
        elif relative < 1e-7:
            assert audit.verdict == "passed", method
            assert audit.worst_violation == pytest.approx(highest, rel=1e-5, abs=2e-6), method
