"""Prices are checked against the conditions of optimality, whatever the solver."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from cases import SCENARIOS
from nexus_kit.lp import stating
from nexus_kit.lp.optimality import duals_are_optimal

TRIANGLE = SCENARIOS / "triangle"


@pytest.mark.parametrize(("market", "options"), [("emark", {"coupling": "fb"}), ("nodal", {})])
@pytest.mark.slow
def test_scip_gives_the_prices_that_highs_gives(run_case, market, options):
    run = run_case(TRIANGLE, use={"market": market}, solver="scip", **options)
    expected = run_case(TRIANGLE, use={"market": market}, **options)["market"].day_ahead_price
    assert_allclose(run["market"].day_ahead_price, expected, atol=1e-4)


def test_duals_that_a_presolve_has_lost_never_become_prices(run_case, monkeypatch):
    monkeypatch.setitem(stating._FOR_DUALS, "scip", {})
    run = run_case(TRIANGLE, solver="scip")
    assert_allclose(run["market"].day_ahead_price[2], [10, 30, 60], atol=1e-4)
    assert "break the conditions of optimality, so HiGHS solved" in run.warnings[0]


@pytest.mark.parametrize(
    ("duals", "optimal"),
    [([30, 0], True), ([10, 0], False), ([31, 0], False), ([30, -1], False), ([np.nan, 0], False)],
)
def test_the_conditions_on_a_merit_order(duals, optimal):
    """100 MW at 10 and 100 at 30 serve 150, and the second has a limit that does not bind."""
    matrix = sparse.csr_array([[1.0, 1], [0, 1]])
    rows = (matrix, np.array([150, 80]), np.array(["=", "<"]))
    columns = (np.array([10, 30]), np.array([[0, 0], [100, 100]]), np.array([100, 50]))
    assert duals_are_optimal(*rows, *columns, np.array(duals)) == optimal


def test_the_outage_that_counts_is_found_by_the_ratings(run_case):
    """Without one big line, the small one takes 1/26 of the trade, and carries 60 MW."""
    run = run_case(SCENARIOS / "small-line", critical_outages=3, frm=0)
    assert run["market"].trade.max() == pytest.approx(26 * 60)
