"""How a plan is solved bears on its time, and not on its cost or its prices."""

from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from cases import frame
from nexus.messages import collect_warnings
from nexus_centiv.module import centiv
from nexus_centiv.options import Options
from nexus_kit.lp import sifting
from nexus_scenario import module as scenario
from random_cases import random_case


def plan(seed, scale=1.0, last=None):
    """Of a case whose lines are so weak that it sheds at buses other than the main one."""
    case = random_case(seed, hours=48, zones=2)
    case["branches"]["rating_mw"] /= 8
    case["candidates"] = frame("""
        candidate | bus | technology | kind    | potential_mw | annual_cost | cost
        gas       | a1  | Gas        | thermal | 20           | 60000       | 35
    """)
    folder = case.write(f"case-{len(list(Path().iterdir()))}")
    with collect_warnings():
        grid, fleet, demand, design, *others = scenario.files(scenario.Options(path=str(folder)))
        demand = demand.replace(zone_demand=demand.zone_demand.values * scale)
        candidates = next(other for other in others if other.dataset_name == "candidates")
        given = (grid, fleet, demand, design, candidates, None, None, None, None)
        return centiv(*given, Options(futures=False), last=last)[1]


@pytest.fixture
def pivots(monkeypatch):
    """The number that each run of HiGHS has taken."""
    counts = []
    run = sifting.Sifted._run

    def counted(lp):
        run(lp)
        counts.append(lp._highs.getInfo().simplex_iteration_count)

    monkeypatch.setattr(sifting.Sifted, "_run", counted)
    return counts


@pytest.mark.slow
def test_a_start_from_the_last_plan_finds_the_same_cost_in_fewer_pivots(pivots):
    last = plan(3)
    pivots.clear()
    cold = plan(3, scale=1.01)
    from_nothing = sum(pivots)
    pivots.clear()
    warm = plan(3, scale=1.01, last=last)
    assert cold.shed > 0 and cold.total_cost != last.total_cost
    assert_allclose(warm.total_cost, cold.total_cost, rtol=1e-9)
    assert sum(pivots) < from_nothing / 3

    # That of another scenario does no harm.
    assert_allclose(plan(4, last=last).total_cost, plan(4).total_cost, rtol=1e-9)


@pytest.mark.slow
def test_the_interior_point_method_finds_the_same_cost(monkeypatch):
    expected = plan(3).total_cost
    monkeypatch.setattr(sifting.Sifted, "is_large", True)
    assert_allclose(plan(3).total_cost, expected, rtol=1e-9)
