"""The library's two-level problems against their published and closed-form values."""

import numpy as np
import pytest

from problems import two_level
from robustnlp import InputError, assess, solve


def test_linear_network_has_half_the_flexibility_that_its_box_asks():
    audit = assess("linear-network", {}, samples=200)
    assert audit.verdict == "violated"
    assert audit.flexibility_index == pytest.approx(0.5, rel=1e-4)
    assert {row["basis"] for row in audit.constraints} == {"exact"}
    offsets = np.subtract(list(audit.critical_point.values()), [620, 388, 583, 313])
    assert np.abs(offsets).max() == pytest.approx(5, rel=1e-4)


def test_linear_network_on_the_ball():
    audit = assess("linear-network:set=ball", {}, samples=0)
    assert audit.verdict == "passed"
    assert audit.flexibility_index**2 == pytest.approx(3.6004, rel=2e-4)


def test_flow_network_fails_between_its_feasible_ends():
    audit = assess("flow-network", {}, samples=2000)
    low, high = np.sort(np.roots([130, -360, 240]))
    assert audit.operating_point({"F": 1.0}).holds
    assert audit.operating_point({"F": 1.8}).holds
    assert audit.verdict == "violated"
    assert low < audit.worst_point["F"] < high
    assert "not a proof" in audit.verdict_message
    assert audit.flexibility_index == pytest.approx(0.14768, rel=2e-4)
    assert audit.critical_point["F"] == pytest.approx(low, rel=1e-5)
    assert audit.violation_rate == pytest.approx((high - low) / 0.8, abs=0.04)


def test_vertices_miss_the_flow_network_that_the_exchange_method_finds_infeasible():
    by_vertices = solve("flow-network", "vertex")
    assert by_vertices.status == "solved"
    assert assess("flow-network", by_vertices, samples=0).verdict == "violated"
    assert solve("flow-network", "outer-inner").status == "infeasible"


@pytest.mark.parametrize(("name", "rule", "size"), two_level.EXACT)
def test_reference_costs(name, rule, size):
    result = solve(two_level.problem(name, rule, size=size), "outer-inner")
    assert result.status == "solved"
    assert result.cost == pytest.approx(two_level.EXACT[name, rule, size].cost, rel=1e-5)


def test_the_networks_worst_duties_follow_from_their_rows():
    # The outlet of the linear network is T7 = 323 where Qc is least; its balances then give Qc.
    T1, T3, T5, T8 = 620 + 4, 388 + 4, 583 + 4, 313 + 4
    duty = 1.5 * (T1 - 350) + 2 * (T3 - 563) + T5 - 323 - 3 * (393 - T8)
    assert two_level.EXACT["linear-network", "free", 0.4].cost == pytest.approx(duty)
    assert two_level.EXACT["flow-network", "free", 0.1].cost == pytest.approx(260 * 1.08 - 250)


def test_an_unknown_sensor_is_named():
    with pytest.raises(InputError, match=r"measured=3 .* 1, 2"):
        two_level.problem("pyros-quick-start", measured="1+3")
