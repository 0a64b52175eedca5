"""The strategic reserve and the hydro reserve hold alike in every market."""

import numpy as np
import pytest

import nexus
from cases import one_bus

MARKETS = {
    "rules": {},
    "foresight": {"set": {"market.hydro": "optimal"}},
    "strategies": {"set": {"market.bidding": "dynamic"}},
    "nodal": {"use": {"market": "nodal"}},
    "optimal": {"use": {"market": "optimal"}},
    "commitment": {"use": {"market": "commitment"}},
    "centiv": {"use": {"investments": "centiv"}, "set": {"market.hydro": "optimal"}},
    "redispatch": {"use": {"redispatch": "redispatch"}},
}
PLANTS = """
    unit  | bus | technology | kind    | capacity_mw | cost | strategic_reserve | fixed_cost
    gas   | a   | Gas        | thermal | 100         | 90   | no                | 0
    spare | a   | Oil        | thermal | 30          | 20   | yes               | 8760
    worse | a   | Oil        | thermal | 30          | 60   | yes               | 0
"""
DAM = """
    unit | bus | kind    | capacity_mw | cost | storage_mwh | initial_level | final_level
    gas  | a   | thermal | 100         | 90   |             |               |
    lake | a   | dam     | 50          | 1    | 1000        | 0.5           | 0
"""
RESERVE = """
    zone | reserve_mwh | first_month | last_month
    A    | 300         | 12          | 1
"""
NO_CANDIDATES = "candidate | bus | technology | kind | potential_mw"


@pytest.mark.slow
@pytest.mark.parametrize("market", MARKETS)
def test_reserve_plants_run_only_against_shedding_however_cheap(run_case, market):
    case = one_bus(PLANTS, [80, 110, 140, 170], candidates=NO_CANDIDATES)
    run = run_case(case, **MARKETS[market])
    output = run["redispatch" if market == "redispatch" else "dispatch"].output.to_pandas()
    assert output.spare.tolist() == pytest.approx([0, 10, 30, 30])
    assert output.worse.tolist() == pytest.approx([0, 0, 10, 30])
    assert run["market"].shed.values.ravel() == pytest.approx([0, 0, 0, 10])
    assert run["market"].day_ahead_price.values.ravel() == pytest.approx([90, 3000, 3000, 3000])
    use = run.derived("reserve_use").sel(zone="A")
    assert use.plant_output == pytest.approx(110)
    assert use.plant_hours == 3
    assert use.plant_cost == pytest.approx(70 * 20 + 40 * 60 + 30 * 4)


@pytest.mark.slow
@pytest.mark.parametrize("market", MARKETS)
def test_dams_keep_their_reserve_and_release_it_against_shedding(run_case, market):
    """The last two days of January, and the first of February. The lake is to end empty."""
    demand = np.full(72, 80)
    demand[[40, 41, 42, 43, 44, 45]] = 140  # 240 MWh are beyond the gas, and 200 are free
    case = one_bus(DAM, demand, "2019-01-30", hydro_reserves=RESERVE, candidates=NO_CANDIDATES)
    run = run_case(case, **MARKETS[market])
    level = run["market"].storage_level.values.ravel()
    assert run["market"].shed.sum() == pytest.approx(0)
    assert level[:40].min() >= 300 - 1e-3
    assert level[47] == pytest.approx(level[39] - 240, abs=1e-3)
    assert level[-1] < level[47]
    released = run.derived("reserve_use").water_released.item()
    assert released == pytest.approx(300 - level[:48].min(), abs=1e-2)
    if market in ("optimal", "foresight"):
        assert released == pytest.approx(40, abs=1e-2)


def test_dams_save_up_for_a_reserve_that_begins_later(run_case):
    units = """
        unit | bus | kind    | capacity_mw | cost | storage_mwh | initial_level | inflow
        gas  | a   | thermal | 100         | 90   |             |               |
        lake | a   | dam     | 50          | 1    | 1000        | 0.1           | 0.2
    """
    reserve = RESERVE.replace("12          | 1", "2           | 2")
    run = run_case(one_bus(units, [80] * 72, "2019-01-30", hydro_reserves=reserve))
    assert run["market"].storage_level.values[48:].min() == pytest.approx(300)


@pytest.mark.parametrize(
    ("units", "reserve", "said"),
    [
        (DAM, RESERVE.replace("300", "3000"), "its dams hold only 1,000"),
        (DAM, RESERVE.replace("A   ", "B   "), "'B' is not in the table zones"),
        (PLANTS.replace("Oil        | thermal", "PV | variable"), None, "must be thermal"),
    ],
)
def test_a_reserve_that_cannot_be_is_refused(run_case, units, reserve, said):
    tables = {"hydro_reserves": reserve} if reserve else {}
    with pytest.raises(nexus.InputError, match=said):
        run_case(one_bus(units, [80], **tables))


def test_a_reserve_that_the_dams_cannot_fill_is_a_warning(run_case):
    run = run_case(one_bus(DAM, [80] * 3, hydro_reserves=RESERVE.replace("300", "800")))
    assert any("lack 300 MWh" in warning for warning in run.warnings)
