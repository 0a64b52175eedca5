import numpy as np
import pandas as pd
import pytest

from cases import Case, series
from nexus_commitment.policies.outcomes import scenarios_among

POLICIES = {"policies": "policies"}


def three_buses(at_s, at_b, **tables):
    """Wind at s is forecast at 100 MW, and is 0 or 200 with equal odds."""
    given = {
        "zones": """
            zone
            A
            B
        """,
        "buses": """
            bus | zone | kv
            n   | A    | 380
            s   | A    | 380
            b   | B    | 380
        """,
        "branches": """
            branch | from_bus | to_bus | x_pu | rating_mw
            ns     | n        | s      | 0.01 | 100
            sb     | s        | b      | 0.01 | 100
        """,
        "borders": """
            from_zone | to_zone | ntc_mw | ltc_mw | coupling
            A         | B       | 100    | 0      | atc
            B         | A       | 100    | 0      | atc
        """,
        "units": """
unit|bus|technology|kind    |capacity_mw|cost|commitment|stable_mw|start_cost|initial_h|availability
n   |n  |slow      |thermal |200        |10  |slow      |50       |          |-9       |
s   |s  |slow      |thermal |100        |30  |slow      |50       |500       |-9       |
b   |b  |slow      |thermal |100        |40  |slow      |50       |500       |-9       |
fs  |s  |fast      |thermal |200        |100 |fast      |         |          |         |
fb  |b  |fast      |thermal |200        |60  |fast      |         |          |         |
w   |s  |wind      |variable|200        |0   |          |         |          |         |wind
        """,
        "demand": series(s=[at_s], b=[at_b]),
        "profiles": series(wind=[0.5]),
        "outcomes": """
            sample | time              | wind
            calm   | 2019-01-07T00:00Z | 0
            windy  | 2019-01-07T00:00Z | 1
        """,
    }
    return Case(**{name: own for name, own in (given | tables).items() if own is not None})


def costs(run):
    return run.derived("policy_costs").cost.to_series().round(6).to_dict()


@pytest.mark.parametrize(
    ("at_b", "options", "expected"),
    [
        (100, {}, [8250, 5250, 5000, 5000, 3750]),
        (50, {"pricing": "exchange", "resolution": "quarter"}, [5750, 3750, 3750, 3500, 2250]),
    ],
)
@pytest.mark.slow
def test_the_worked_case(run_case, at_b, options, expected):
    options = {f"policies.{name}": value for name, value in options.items()}
    run = run_case(three_buses(150, at_b), use=POLICIES, set=options)
    names = ["zonal, kept", "zonal, free", "nodal", "stochastic", "foresight"]
    assert costs(run) == dict(zip(names, expected, strict=True))


@pytest.mark.slow
def test_the_order_is_no_theorem(run_case):
    options = {"policies.policy": ["zonal", "nodal"], "policies.net_positions": "free"}
    run = run_case(three_buses(250, 100), use=POLICIES, set=options)
    assert costs(run) == {"zonal, free": 8250, "nodal": 8500}


@pytest.mark.slow
def test_errors_are_those_of_paired_outcomes_and_the_report_has_the_table(run_case, cli):
    """Nodal costs 7,500 or 2,500, and zonal, free 10,000 or 500."""
    run = run_case(three_buses(150, 100), use=POLICIES)
    table = run.derived("policy_costs").to_dataframe()
    assert table.cost_error["nodal"] == pytest.approx(2500)
    assert table.change["zonal, free"] == pytest.approx(5)
    assert table.change_error["zonal, free"] == pytest.approx(100 * 2250 / 5000)
    assert cli("report", run.path).status == 0
    assert "+5.00 ± 45.00" in (run.path / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_drawn_outcomes_follow_the_seed_and_foresight_is_never_beaten(run_case):
    case = three_buses(150, 100, outcomes=None)
    options = {"policies.samples": 4, "policies.wind_deviation": 1.0}
    first, again = (run_case(case, use=POLICIES, set=options)["policies"] for _ in range(2))
    other = run_case(case, use=POLICIES, set=options | {"policies.seed": 1})
    assert first.identical(again)
    assert not np.allclose(first.cost, other["policies"].cost)
    assert (first.cost >= first.cost.sel(policy="foresight") - 1e-6).all()
    assert any("guessed from the technology: wind as wind" in text for text in other.warnings)


@pytest.mark.slow
def test_the_days_are_the_users_and_one_outside_the_horizon_is_named(cli, tmp_path):
    """The first day has no demand. On the second, n gives 100 MW at 10."""
    hourly = {"demand": series(s=[0] * 24 + [100] * 24, b=0), "profiles": series(wind=[0.5] * 48)}
    outcomes = pd.concat([series(sample=name, wind=[0] * 48) for name in ("one", "two")])
    folder = three_buses(0, 0, outcomes=outcomes, **hourly).write(tmp_path / "case")
    run = ["run", "market", "--scenario", folder, "--use", "policies=policies"]
    run += ["--set", "policies.policy=foresight", "--set"]
    assert "24,000 ± 0 EUR a day" in cli(*run, "policies.days=2019-01-08").out
    assert "12,000 ± 0 EUR a day" in cli(*run, "policies.days=[2019-01-07, 2019-01-08]").out
    assert "2019-01-09 is not in the horizon" in cli(*run, "policies.days=2019-01-09").err
    assert "'8.1.2019' is no date" in cli(*run, "policies.days=8.1.2019").err


def test_an_option_on_water_is_refused_as_it_would_do_nothing(cli):
    assert "so set it there" in cli("check", "policies", "--set", "policies.hydro=cuts").err


def test_scenarios_stand_for_the_samples_nearest_to_them():
    chosen, probability = scenarios_among(np.array([[0.0], [1], [2], [10]]), 2)
    assert chosen == [1, 3]
    assert probability.tolist() == [0.75, 0.25]
