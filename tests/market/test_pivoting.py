"""The few pivots between one hour and the next give what a solver gives from scratch."""

import linopy
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linprog

from nexus_kit.lp import NotOptimalError, axis, resolver, simplex, strict_linopy, weighted_sums
from nexus_kit.lp.warm import Warm

COLUMNS = 30


def programme(random):
    """Three equations, two rows ≥ and eight lazy ones ≤, of which two are the same."""
    rows = {
        "equal": random.integers(-1, 2, (3, COLUMNS)),
        "least": random.random((2, COLUMNS)),
        "most": random.normal(size=(8, COLUMNS)),
    }
    rows["most"][1] = rows["most"][0]
    with strict_linopy():
        model = linopy.Model()
        x = model.add_variables(0, 1, [axis("column", COLUMNS)], name="x")
        for (name, matrix), sign in zip(rows.items(), ("=", ">=", "<="), strict=True):
            sums = weighted_sums(x, matrix.T, axis(f"{name}_row", len(matrix)))
            model.add_constraints(sums, sign, 0, name=name)
        model.add_objective(1 * x.sum())
    return rows, resolver(model, "highs", warm=True, lazy="most")


def new_numbers(lp, rows, random):
    """Feasible ones, with equal costs, fixed columns and open bounds. Gives scipy's optimum."""
    inside = random.integers(0, 50, COLUMNS)
    lp.lower["x"][:] = inside - random.integers(0, 3, COLUMNS) * 10
    lp.upper["x"][:] = inside + random.choice([0, 10, 100, np.inf], COLUMNS)
    lp.cost["x"][:] = random.integers(-3, 8, COLUMNS)
    lp.cost["x"][np.isinf(lp.upper["x"])] += 3
    for name, room in (("equal", 0), ("least", -5), ("most", 5)):
        lp.rhs[name][:] = rows[name] @ inside + room
    return linprog(
        lp.cost["x"],
        A_ub=np.vstack([-rows["least"], rows["most"]]),
        b_ub=np.append(-lp.rhs["least"], lp.rhs["most"]),
        A_eq=rows["equal"],
        b_eq=lp.rhs["equal"],
        bounds=np.column_stack([lp.lower["x"], lp.upper["x"]]),
    ).fun


@pytest.fixture
def calls_to_highs(monkeypatch):
    calls = []
    solve = Warm.solve
    monkeypatch.setattr(Warm, "solve", lambda lp: calls.append(1) or solve(lp))
    return calls


@pytest.mark.parametrize("seed", range(3))
def test_costs_and_duals_are_those_of_the_optimum(seed, calls_to_highs):
    random = np.random.default_rng(seed)
    rows, lp = programme(random)
    matrix = np.vstack(list(rows.values()))
    for hour in range(60):
        if hour == 30:
            lp.retrace()
        optimum = new_numbers(lp, rows, random)
        values = lp.solve()
        duals = lp.duals()
        assert values @ lp.cost["x"] == pytest.approx(optimum, abs=1e-5)
        assert_allclose(rows["equal"] @ values, lp.rhs["equal"], atol=1e-6)
        assert (rows["most"] @ values <= lp.rhs["most"] + 1e-5).all()
        reduced = (lp.cost["x"] - duals @ matrix).round(8)
        at = np.where(reduced < 0, lp.upper["x"], lp.lower["x"])
        bound = duals @ np.concatenate(list(lp.rhs.values())) + reduced @ at
        assert bound == pytest.approx(optimum, abs=1e-3)
    assert len(calls_to_highs) < 10


def test_a_wrong_pivot_never_becomes_a_result(monkeypatch, calls_to_highs):
    """The inverse is updated wrongly, so the proof fails and HiGHS takes over."""
    update = simplex.dger
    monkeypatch.setattr(simplex, "dger", lambda factor, *rest: update(0.9 * factor, *rest))
    random = np.random.default_rng(0)
    rows, lp = programme(random)
    for _ in range(10):
        optimum = new_numbers(lp, rows, random)
        assert lp.solve() @ lp.cost["x"] == pytest.approx(optimum, abs=1e-5)
    assert len(calls_to_highs) == 10


@pytest.mark.parametrize("fault", ["row", "bounds"])
def test_an_hour_without_a_solution_is_an_error(fault):
    random = np.random.default_rng(0)
    rows, lp = programme(random)
    new_numbers(lp, rows, random)
    lp.solve()
    if fault == "row":
        lp.upper["x"][:] = 200
        lp.rhs["equal"][0] = 1e6
    else:
        lp.upper["x"][0] = lp.lower["x"][0] - 1
    with pytest.raises(NotOptimalError, match="infeasible"):
        lp.solve()
