import json
from pathlib import Path

import nexus


def generator(least, most, costs, **more):
    limits = dict.fromkeys(("up", "down", "startup", "shutdown"), most)
    return {
        "must_run": 0,
        "power_output_minimum": least,
        "power_output_maximum": most,
        "time_up_minimum": 1,
        "time_down_minimum": 1,
        "unit_on_t0": 0,
        "power_output_t0": 0,
        "time_up_t0": 0,
        "time_down_t0": 5,
        "startup": [{"lag": 1, "cost": 0}],
        "piecewise_production": [{"mw": mw, "cost": cost} for mw, cost in costs.items()],
        **{f"ramp_{name}_limit": mw for name, mw in limits.items()},
        **more,
    }


CASE = {
    "time_periods": 2,
    "demand": [70, 130],
    "reserves": [0, 15],
    "thermal_generators": {
        "steam": generator(
            50,
            100,
            {50: 900, 80: 1200, 100: 1600},
            startup=[{"lag": 1, "cost": 100}, {"lag": 4, "cost": 300}],
        ),
        "block": generator(30, 30, {30: 1500}),
    },
    "renewable_generators": {
        "river": {"power_output_minimum": [10, 10], "power_output_maximum": [10, 20]}
    },
}


def test_a_case_worked_by_hand(cli):
    """Steam starts cold, and gives 60 and 80 MW. The reserve keeps it from 100, so block runs."""
    Path("case.json").write_text(json.dumps(CASE))
    assert cli("import", "case.json", "scenario", "--strict").status == 0
    run = nexus.run("market", scenario="scenario", use={"market": "commitment"})
    assert run["market"].production_cost.sum() == 300 + 1000 + 1200 + 1500


def test_what_is_missing_or_unknown_is_named(cli):
    Path("short.json").write_text(json.dumps(CASE | {"demand": [70]}))
    assert "demand needs a number for each of the 2" in cli("import", "short.json", "a").err
    Path("more.json").write_text(json.dumps(CASE | {"storage_units": {}}))
    assert "storage_units" in cli("import", "more.json", "b", "--strict").err
