"""What must hold for the whole platform, on seeded random scenarios."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from cases import Case, frame
from random_cases import random_case

pytestmark = pytest.mark.filterwarnings("ignore:loop .* did not converge")
each_seed = pytest.mark.parametrize(
    "seed", [12, *(pytest.param(seed, marks=pytest.mark.long) for seed in (11, 13))]
)
# With the report's rules for water: foresight has equally cheap plans, and rounding picks one.
RULES = {"market.hydro": "heuristic", "market.plan_hours": 1}
QUICK = RULES | {"security.samples": 20, "security.max_added_circuits": 6}
CANDIDATES = """
    candidate | bus | technology | kind     | potential_mw | annual_cost | cost | availability
    gas       | a0  | Gas        | thermal  | 300          | 60000       | 35   |
    wind      | a1  | Wind       | variable | 900          | 260000      | 0    | wind
"""
MONEY = {"units": ["cost"], "offers": ["markup"], "fuel_prices": ["gas", "co2"]}


def scenario(seed):
    case = random_case(seed, hours=48, zones=3)
    daylight = np.sin((np.arange(48) - 6) / 24 * 2 * np.pi)
    case["profiles"]["solar"] = np.maximum(daylight, 0).round(3) / 2
    case["branches"]["length_km"] = 40 + np.arange(len(case["branches"]))
    return case


def quantities(run):
    """Each in rising order, as labels may have changed."""
    found = [
        run["dispatch"].output.sum("time"),
        run["expansion"].capacity,
        run["distributed"].pv_capacity,
        run["distributed"].battery_capacity,
        run["grid_upgrades"].added_circuits,
        1000 * run["economy"].demand_scale,
        1e6 * (run["economy"].welfare - 1),
        run["risk"].risk,
    ]
    return np.concatenate([np.sort(array.values.ravel()) for array in found])


def in_sek(case):
    for table, columns in MONEY.items():
        case[table] = case[table].assign(**{name: 11.5 * case[table][name] for name in columns})
    case.settings |= {"currency": "SEK", "eur_rate": 11.5}
    return case


@pytest.mark.slow
def test_no_currency_decides_a_tie_in_the_water_plan(run_case):
    cases = (scenario(12), in_sek(scenario(12)))
    outputs = [run_case(case, hydro="optimal", plan_hours=3)["dispatch"].output for case in cases]
    assert_allclose(*outputs, atol=1e-3)


@pytest.mark.slow
@each_seed
def test_multiplying_all_money_changes_no_quantity(run_case, seed):
    """With the default candidates, tariffs, roofs and accounts, which are all in EUR."""
    case = scenario(seed)
    in_euros = run_case(case, "platform", set=QUICK)
    in_crowns = run_case(in_sek(case), "platform", set=QUICK)
    assert_allclose(quantities(in_crowns), quantities(in_euros), rtol=1e-4, atol=0.05)
    cost = in_euros["generation_mix"].supply_cost.item()
    assert in_crowns["generation_mix"].supply_cost == pytest.approx(11.5 * cost, rel=1e-6)


def renamed(case, seed):
    """Every label gets a random name, and so another place in the alphabet."""
    keys = {"zones": "zone", "buses": "bus", "branches": "branch", "units": "unit"}
    labels = [name for table, key in keys.items() for name in case[table][key]]
    labels += [
        *case["units"].technology,
        *case["candidates"].candidate,
        *case["profiles"].columns[1:],
    ]
    labels = sorted(set(labels))
    numbers = np.random.default_rng(seed).permutation(len(labels))
    new = {label: f"x{number}" for label, number in zip(labels, numbers, strict=True)}
    tables = {}
    for name, table in case.items():
        texts = table.select_dtypes(exclude=["number", "datetime"])
        tables[name] = table.assign(**texts.replace(new)).rename(columns=new)
    settings = {
        "focus_zone": new["A"],
        "renewables": [new["Wind"]],
        "weather": {new["Wind"]: "wind"},
    }
    return Case(case.settings | settings, **tables)


@each_seed
@pytest.mark.long
def test_renaming_changes_nothing(run_case, seed):
    case = scenario(seed)
    case["candidates"] = frame(CANDIDATES)
    case["rooftops"] = pd.DataFrame(
        {"rooftop": ["roofs"], "region": "A", "potential_mw": 80, "availability": "solar"}
    )
    case.settings |= {"renewables": ["Wind"], "reference_risk": 1}
    overrides = QUICK | {"investments.renewable_target": 2.5e6}
    first = run_case(case, "platform", set=overrides)
    second = run_case(renamed(case, seed), "platform", set=overrides)
    assert_allclose(quantities(second), quantities(first), rtol=1e-4, atol=0.05)


@each_seed
@pytest.mark.long
def test_a_constraint_or_a_cost_never_raises_welfare(run_case, seed):
    """In a zone that does not trade, as one that does can move its terms of trade."""
    case = random_case(seed, hours=48, zones=2, full=False)
    case["borders"]["ntc_mw"] = 0
    case["borders"]["coupling"] = "atc"
    case["branches"]["rating_mw"] = 0
    case["candidates"] = frame(CANDIDATES)

    def welfare(target=None):
        # A full step would cut demand so far that the premium takes the users' price below 0.
        overrides = {"investments.renewable_target": target, "loops.economy.damping": 0.5}
        use = {"distributed": None, "security": None}
        run = run_case(case, "platform", use=use, set=overrides)
        return run["economy"].welfare_change.item()

    falling = [welfare(), welfare(3e6), welfare(4e6)]
    case["candidates"]["annual_cost"] *= 1.2
    falling.append(welfare(4e6))
    assert (np.diff(falling) < 1e5).all(), falling
    assert falling[-1] < falling[0] - 1e7


@each_seed
@pytest.mark.slow
def test_more_grid_never_sheds_more(run_case, seed):
    case = scenario(seed)
    case["candidates"] = frame(CANDIDATES).head(0)
    case["demand"]["A"] *= 2
    case["branches"]["rating_mw"] /= 8
    shed = []
    for _ in range(3):
        use = {"market": "nodal", "economy": None, "security": None}
        run = run_case(case, "platform", use=use, set={"market.hydro": "optimal"})
        shed.append([run["market"].shed.sum(), run["expansion"].shed])
        case["branches"]["rating_mw"] *= 3
    assert (np.diff(shed, axis=0) <= 1e-3).all(), shed
    assert shed[0][0] > shed[-1][0]
