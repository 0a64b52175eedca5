"""The short cuts of the solver end where linopy's own solve of the whole model does."""

import linopy
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from cases import frame, one_bus
from nexus_kit.lp import Branching

ITEMS = pd.RangeIndex(200, name="item")  # more than are solved exactly
ROWS = pd.RangeIndex(30, name="row")


def packing(seed, room, integer=False):
    """Take items of some worth, within the `room` of each row."""
    random = np.random.default_rng(seed)
    model = linopy.Model()
    taken = model.add_variables(0, 1, [ITEMS], name="taken", integer=integer)
    weights = xr.DataArray(random.uniform(size=(len(ROWS), len(ITEMS))), [ROWS, ITEMS])
    model.add_constraints(taken.sum() <= 150.5, name="count")
    model.add_constraints((taken * weights).sum("item") <= room, name="room")
    model.add_objective((taken * xr.DataArray(random.uniform(-2, -1, len(ITEMS)), [ITEMS])).sum())
    return model


def solved(model, **options):
    model.solve("highs", io_api="direct", output_flag=False, **options)
    return model


def assert_same(solver, whole):
    assert solver.objective == pytest.approx(whole.objective.value)
    np.testing.assert_allclose(solver.duals("room"), whole.constraints["room"].dual, atol=1e-7)


@pytest.mark.parametrize("seed", range(3))
def test_rare_rows_change_neither_cost_nor_duals(seed):
    first = Branching(packing(seed, room=75), rare_rows=["room"])
    first.solve()
    assert 0 < np.count_nonzero(first.duals("room")) < len(ROWS)
    assert_same(first, solved(packing(seed, room=75)))

    second = Branching(packing(seed, room=72), rare_rows=["room"])
    second.start_like(first.relaxed())
    second.solve()
    assert_same(second, solved(packing(seed, room=72)))

    first.set_rhs(first.rows("room", ("row",)), np.full(len(ROWS), 65.0))
    first.solve()
    assert_same(first, solved(packing(seed, room=65)))


def test_a_rounding_that_breaks_a_rare_row_gives_way_to_a_search():
    model = linopy.Model()
    taken = model.add_variables(0, 1, [ITEMS], name="taken", integer=True)
    model.add_constraints(taken.sum() <= 150.9, name="count")
    model.add_objective(-taken.sum())
    solver = Branching(model, rare_rows=["count"])
    solver.solve()
    bound = solver.solve_whole(gap=0.05, nodes=100)
    assert solver.values("taken").sum() == 150
    assert bound == pytest.approx(-150.9)


def test_a_wide_gap_adds_no_idle_unit_that_would_depress_the_price(run_case):
    """Starting `g6` for the last 5 MW would be within the gap too, at a price of 15."""
    units = frame(
        """
        unit | kind    | capacity_mw | cost | stable_mw | no_load_cost
        base | thermal | 100000      | 9    |           |
        g0   | thermal | 100         | 10   | 50        | 500
        g1   | thermal | 100         | 11   | 50        | 500
        g2   | thermal | 100         | 12   | 50        | 500
        g3   | thermal | 100         | 13   | 50        | 500
        g4   | thermal | 100         | 14   | 50        | 500
        g5   | thermal | 100         | 15   | 50        | 500
        g6   | thermal | 100         | 16   | 50        | 500
        peak | thermal | 100         | 30   |           |
        """
    )
    run = run_case(one_bus(units, [100_605] * 24), use={"market": "commitment"}, gap=0.01)
    assert (run["market"].day_ahead_price == 30).all()
    assert run["market"].uplift.sum() == 0
    # The relaxation takes those 5 MW from a twentieth of `g6`, at 16 + 500 / 100.
    cost = 900_000 + 7_500 + 6 * 500 + 5 * 30
    assert run["market"].gap.item() == pytest.approx(5 * (30 - 21) / cost, rel=1e-3)
