import pytest
from numpy.testing import assert_array_equal

import nexus_centiv.procedure
import nexus_kit.cores
from sector_cases import ALL_HOURS, ALONE, sector_case, with_cap

GAP = 0.002
SETTINGS = ALL_HOURS | {"investments.gap": GAP}


@pytest.fixture
def by_weeks(monkeypatch):
    """Call it, and even a small problem is decomposed."""
    return lambda: monkeypatch.setattr(nexus_centiv.procedure, "MOST_COLUMNS", 0)


def three_weeks(seed):
    case = with_cap(sector_case(seed, hours=24 * 21, plan=True), 100_000)
    case["candidates"]["block_mw"] = [150 * (seed % 2), 0, 0]
    return case


@pytest.mark.slow
@pytest.mark.parametrize(
    "seed", [2, *(pytest.param(seed, marks=pytest.mark.long) for seed in (0, 1))]
)
def test_it_proves_its_gap_to_the_whole_problem(run_case, by_weeks, seed):
    least = run_case(three_weeks(seed), ALONE, set=SETTINGS)["expansion"].total_cost.item()
    by_weeks()
    plan = run_case(three_weeks(seed), ALONE, set=SETTINGS)["expansion"]
    assert "solver_point" in plan
    assert plan.gap <= GAP
    assert (
        least * (1 - 1e-6) <= plan.total_cost + plan.penalty <= least / (1 - plan.gap) * (1 + 1e-5)
    )
    assert plan.capped_emissions <= 100_000 * (1 + 1e-6)


@pytest.mark.long
def test_the_result_is_the_same_on_one_core_on_several_and_on_a_cluster(
    run_case, by_weeks, monkeypatch
):
    from distributed import LocalCluster

    by_weeks()
    plans = [run_case(three_weeks(0), ALONE, set=SETTINGS)["expansion"]]
    with LocalCluster(n_workers=2, processes=False, dashboard_address=None) as cluster:
        on_cluster = SETTINGS | {"investments.scheduler": cluster.scheduler_address}
        plans.append(run_case(three_weeks(0), ALONE, set=on_cluster)["expansion"])
    monkeypatch.setattr(nexus_kit.cores, "_MOST_THREADS", 1)
    plans.append(run_case(three_weeks(0), ALONE, set=SETTINGS)["expansion"])
    for other in plans[1:]:
        assert_array_equal(other.solver_point, plans[0].solver_point)
        assert_array_equal(other.price, plans[0].price)
