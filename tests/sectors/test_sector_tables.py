import pytest

import nexus
from cases import Case
from reading import read
from sector_cases import sector_case

BAD_ROWS = [
    ("loads", "window_h", 48, "window_h of 'cars' must be 24 or 168"),
    ("loads", "bus", "nowhere", "'nowhere' is not in the table buses"),
    ("loads", "profile", "evning", "evening"),
    ("loads", "max_profile", "0.1", "load 'cars' cannot use its energy"),
    ("loads", "max_shift", 2, "max_shift"),
    ("carriers", "carrier", "electricity", "needs no row"),
    ("converters", "output", "hydrogn", "hydrogen"),
    ("converters", "efficiency", None, "needs an efficiency"),
    ("converters", "potential_mw", 5, "needs an investment_cost or an annual_cost"),
    ("stores", "zone", "B", "has no row for this zone"),
    ("stores", "carrier", "electricity", "write a unit of the kind storage"),
]


@pytest.mark.parametrize(("table", "column", "value", "said"), BAD_ROWS)
def test_a_bad_row_is_named(cli, table, column, value, said):
    case = sector_case(0, hours=24)
    case[table] = case[table].astype(object)
    case[table].loc[0, column] = value
    result = cli("check", "market", "--scenario", case.write("bad"))
    assert result.status == 2
    assert f"{table}.csv row 2" in result.err
    assert said in result.err


@pytest.mark.parametrize("copy", ["copy.xlsx", "sqlite:///copy.db"])
def test_they_change_by_year_in_a_workbook_and_in_a_database(cli, copy):
    case = sector_case(0, hours=24)
    case |= Case(
        by_year="""
            year | table      | name         | column       | value
            2040 | loads      | Cars         | size_mw      | 80
            2040 | carriers   | hydrogen     | import_price | 70
            2040 | converters | Electrolysis | capacity_mw  | 99
            2040 | stores     | cavern       | capacity_mwh | 5
        """
    )
    assert cli("export", case.write("case"), copy).status == 0
    fleet = read(copy, year=2040)["fleet"].data
    assert fleet.load_size.sel(sector_load="cars") == 80
    assert fleet.balance_import_price.item() == 70
    assert fleet.converter_capacity.sel(converter="split") == 99
    assert fleet.store_capacity.item() == 5


@pytest.mark.slow
def test_swiss_net_zero_adds_to_swiss_demo_and_can_be_copied(cli):
    ours = read("swiss-net-zero")
    demo = read("swiss-demo", year=2050)
    assert ours["grid"].data.equals(demo["grid"].data)
    assert ours["fleet"].capacity.equals(demo["fleet"].capacity)
    twh = (
        ours["fleet"].load_size.to_series().groupby(ours["fleet"].load_sector.values).sum()
        * 8760e-6
    )
    assert twh.round().to_dict() == {"Cars": 13, "Heat pumps": 7, "Industry and lorries": 3}
    assert cli("init", "study", "--scenario", "swiss-net-zero").status == 0
    assert read("study/scenario")["candidates"].data.equals(ours["candidates"].data)


def test_what_ifs_set_scale_and_drop():
    case = sector_case(0, hours=24, plan=True)
    folder = case.write("case")
    plain = read(folder)
    changed = read(
        folder,
        set={"units": {"coal": {"cost": 41}}, "fuel_prices": {}},
        scale={"borders.*>A.ntc_mw": 0.5, "demand": {"B": 2}},
        drop=["oil", "Battery"],
    )
    assert changed["fleet"].cost.sel(unit="coal") == 41
    assert "oil" not in changed["fleet"].labels("unit")
    assert changed["candidates"].potential.values.tolist() == [0, 600, 600]
    ratio = changed["market_design"].ntc[0] / plain["market_design"].ntc[0]
    assert ratio.to_series().to_dict() == {"A>B": 1, "B>A": 0.5}
    assert (changed["demand"].zone_demand / plain["demand"].zone_demand).values[0].tolist() == [
        1,
        2,
    ]


@pytest.mark.parametrize(
    ("setting", "said"),
    [
        ({"scenario.drop": "oyl"}, "no row is called 'oyl'"),
        ({"scenario.set.units.coal.cots": 1}, "scenario.set.units.coal.cots"),
        ({"scenario.set.units.coal.capacity_mw": -1}, "scenario.set.units.coal.capacity_mw"),
        ({"scenario.scale.loads.cars.max_shift": 3}, "scenario.scale.loads.cars.max_shift"),
        ({"scenario.scale.zones.A.co2_cap": 2}, "there is no number to scale"),
        ({"scenario.set.units": 1}, "expected scenario.set.TABLE.NAME.COLUMN"),
    ],
)
def test_a_what_if_that_cannot_hold_is_refused(run_case, setting, said):
    with pytest.raises(nexus.InputError, match=said):
        run_case(sector_case(0, hours=24), set=setting)
