"""Cases that can be worked by hand."""

import numpy as np
import pandas as pd
import pytest

import nexus
from cases import Case, one_bus, series, two_buses


def assess(run_case, case, **options):
    options = {f"adequacy.{name}": value for name, value in options.items()}
    return run_case(case, "adequacy", set=options)["adequacy"]


def shortfalls(found, zone="A"):
    return found.worst_shed.sel(zone=zone).values


BATTERY = """
    unit    | kind    | capacity_mw | charge_mw | storage_mwh | initial_level
    firm    | thermal | 120         |           |             |
    battery | storage | 40          | 40        | 50          | 1
"""


def test_a_battery_serves_the_earlier_hours_first(run_case):
    found = assess(run_case, one_bus(BATTERY, [100, 150, 150, 150, 100]), draws=3)
    assert shortfalls(found) == pytest.approx([0, 0, 10, 30, 0])
    assert (found.lole.item(), found.eens.item()) == pytest.approx((2, 40))
    assert (found.events.item(), found.event_hours.item(), found.eens_error.item()) == (1, 2, 0)
    assert found.sample_energy.values.ravel() == pytest.approx([40] * 3)
    assert found.eens_by_time.sel(month=1, hour=3).item() == pytest.approx(30)


def zones(supply, demand, borders):
    """Each is one bus, and `borders` gives the NTC both ways, as in {"AB": 10}."""
    names = list(supply)
    pairs = [(*pair[::way], mw) for pair, mw in borders.items() for way in (1, -1)]
    return Case(
        zones=pd.DataFrame({"zone": names}),
        buses=pd.DataFrame({"bus": names, "zone": names, "kv": 380, "demand_share": 1}),
        branches=pd.DataFrame(
            [(pair, *pair, 0.01, 1e4) for pair in borders],
            columns=["branch", "from_bus", "to_bus", "x_pu", "rating_mw"],
        ),
        borders=pd.DataFrame(pairs, columns=["from_zone", "to_zone", "ntc_mw"]).assign(
            ltc_mw=0, coupling="atc"
        ),
        units=pd.DataFrame({"unit": names, "bus": names, "capacity_mw": supply.values()}).assign(
            technology="Gas", kind="thermal"
        ),
        demand=series(**{name: [mw] for name, mw in zip(names, demand, strict=True)}),
    )


@pytest.mark.parametrize("with_storage", [False, True])
@pytest.mark.parametrize(
    ("supply", "demand", "borders", "short"),
    [
        ((90, 60, 20), (100, 100, 0), {"AC": 99, "BC": 99}, (10, 20, 0)),
        ((90, 60, 40), (100, 100, 0), {"AC": 99, "BC": 99}, (5, 5, 0)),
        ((60, 240, 60), (100, 300, 0), {"AC": 99, "BC": 99}, (10, 30, 0)),  # 10 % each
        ((60, 60, 60), (100, 100, 0), {"AC": 15, "BC": 99}, (25, 0, 0)),
        ((60, 60, 50), (100, 100, 0), {"AC": 99, "AB": 99}, (15, 15, 0)),  # through A
        ((50, 70, 70, 50), (100, 100, 100, 0), {"AD": 10, "BD": 99, "CD": 99}, (40, 10, 10, 0)),
    ],
)
def test_short_zones_share_what_can_be_spared(
    run_case, supply, demand, borders, short, with_storage
):
    case = zones(dict(zip("ABCD", supply, strict=False)), demand, borders)
    if with_storage:  # an empty one, so that the week is solved
        empty = {"unit": "empty", "bus": "A", "technology": "Battery", "kind": "storage"}
        empty |= {"capacity_mw": 9, "charge_mw": 9, "storage_mwh": 9, "initial_level": 0}
        case["units"] = pd.concat([case["units"], pd.DataFrame([empty])])
    found = assess(run_case, case)
    assert found.eens.values == pytest.approx(short, abs=1e-4)
    assert found.lole.values.tolist() == [mw > 0 for mw in short]


TWO_PLANTS = """
    unit | bus | kind    | capacity_mw | forced_outage_rate | repair_h
    a    | a   | thermal | 100         | 0.1                | 3
    b    | b   | thermal | 100         | 0.1                | 3
"""


def test_two_zones_that_help_each_other(run_case):
    case = two_buses(TWO_PLANTS, {"A": [60] * 48, "B": [60] * 48}, ntc=30)
    found = assess(run_case, case, draws=4000)
    assert (abs(found.lole - 4.8) < 3 * found.lole_error).all()
    assert (abs(found.eens - 3.3 * 48) < 3 * found.eens_error).all()
    assert found.eens_error.max() < 4
    assert found.event_hours.values == pytest.approx(4.8 / (0.1 + 47 * 0.1 / 3), rel=0.05)


def test_a_tie_is_not_short_and_nothing_is_rounded(run_case):
    units = "unit | kind | capacity_mw\n a | thermal | 0.1\n b | thermal | 0.7"
    assert assess(run_case, one_bus(units, [0.8, 0.80001, 0.79])).lole.item() == 1


DAM = """
    unit | kind    | capacity_mw | storage_mwh | initial_level
    firm | thermal | 100         |             |
    lake | dam     | 50          | 1000        | 0.1
"""


def weeks(*peaks):
    """90 MW, but for these MW in each week's hours 10 and 11."""
    demand = np.full((len(peaks), 168), 90)
    demand[:, 10:12] = np.array(peaks)[:, None]
    return demand.ravel()


def test_water_that_one_shortage_takes_is_missing_in_the_next(run_case):
    found = assess(run_case, one_bus(DAM, weeks(130, 90, 130)))
    assert (found.lole.item(), found.eens.item()) == pytest.approx((1, 20))


def test_a_hydro_reserve_keeps_water_that_normal_operation_would_sell(run_case):
    """The lake is to run empty over three weeks, so 33 MWh are left for the last, or 80."""
    case = one_bus(DAM, weeks(90, 90, 145))
    case["units"]["final_level"] = [None, 0]
    case["hydro_reserves"] = pd.DataFrame(
        [{"zone": "A", "reserve_mwh": 70, "first_month": 1, "last_month": 1}]
    )
    found = assess(run_case, case)
    assert found.eens.item() == pytest.approx(10)
    assert found.eens_bought.item() == pytest.approx(80 - 100 / 3)


def test_a_reserve_plant_counts_and_what_it_buys_is_said(run_case):
    units = """
        unit  | kind    | capacity_mw | strategic_reserve
        firm  | thermal | 100         | no
        spare | thermal | 20          | yes
    """
    found = assess(run_case, one_bus(units, [110, 130]))
    assert (found.eens.item(), found.eens_bought.item()) == pytest.approx((10, 30))


def test_cars_and_hydrogen_help(run_case):
    case = one_bus(
        """
        unit    | kind    | capacity_mw | fuel     | efficiency
        firm    | thermal | 100         |          |
        turbine | thermal | 30          | hydrogen | 0.5
        """,
        [50] * 20 + [140, 50, 50, 50],
        loads="""
            load | bus | sector | size_mw | min_profile | max_profile
            cars | a   | Cars   | 10      | 0           | 2
        """,
        carriers="carrier | zone\n hydrogen | A",
        stores="""
            store | zone | carrier  | capacity_mwh | initial_level | final_level
            tank  | A    | hydrogen | 50           | 1             | 1
        """,
    )
    assert assess(run_case, case).eens.item() == pytest.approx(140 - 100 - 25)


def test_a_link_that_is_out_carries_nothing(run_case):
    units = "unit | bus | kind | capacity_mw\n b | b | thermal | 100"
    links = """
        link  | from_bus | to_bus | rating_mw | loss | forced_outage_rate | repair_h | blocks
        cable | b        | a      | 100       | 0.2  | 0.2                | 2        | 2
    """
    case = two_buses(units, {"A": [50] * 24, "B": [0] * 24}, links=links)
    case["branches"] = case["branches"][:0]
    found = assess(run_case, case, draws=2000).sel(zone="A")
    assert abs(found.eens - 24 * (0.32 * 10 + 0.04 * 50)) < 3 * found.eens_error < 7


def test_without_any_shortage_there_is_a_bound_and_no_bare_zero(cli):
    case = one_bus(TWO_PLANTS.replace("0.1  ", "0.001"), [60] * 24)
    result = cli("run", "adequacy", "--scenario", case.write("safe"), "--set", "adequacy.draws=100")
    assert "no shortage in any sample, so LOLE is likely below 0.71 h" in result.out


def test_weather_years_are_equally_likely(run_case, tmp_path):
    folder = one_bus(BATTERY, [100] * 5).write(tmp_path / "scenario")
    for year, peak in (("1995", 100), ("1996", 150)):
        (folder / "weather_years" / year).mkdir(parents=True)
        table = series(f"{year}-01-07", A=[100, peak, peak, peak, 100])
        table.to_csv(folder / "weather_years" / year / "demand.csv", index=False)
    found = assess(run_case, folder)
    assert found.eens.item() == pytest.approx(20)
    assert found.sample_energy.sel(weather_year="1996").item() == pytest.approx(40)
    assert "1996" in found.worst_sample.item()


@pytest.mark.slow
def test_credits_of_a_battery_and_of_a_border(run_case):
    """Without the battery 90 MWh lack, and with it 40: 50 MWh in three hours."""
    found = assess(run_case, one_bus(BATTERY, [100, 150, 150, 150]), credit="battery")
    assert (found.elcc.item(), found.efc.item()) == pytest.approx((50 / 3, 50 / 3), abs=0.01)
    case = zones({"A": 50, "B": 120}, (100, 100), {"AB": 30})
    found = assess(run_case, case, credit=["B>A"])
    assert (found.elcc.item(), found.efc.item()) == pytest.approx((20, 20), abs=0.01)


@pytest.mark.parametrize(
    ("change", "options", "said"),
    [
        ({"forced_outage_rate": 0.9}, {}, "cannot be reached with so short a repair_h"),
        ({}, {"credit": "gas"}, "'gas' is no unit, technology or border"),
        ({}, {"lole_target": {"B": 3}}, "'B' is no zone"),
    ],
)
def test_what_cannot_be_assessed_is_named(run_case, change, options, said):
    case = one_bus(TWO_PLANTS, [60])
    case["units"] = case["units"].assign(**change)
    with pytest.raises(nexus.InputError, match=said):
        assess(run_case, case, **options)
