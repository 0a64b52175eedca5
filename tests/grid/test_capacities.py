from itertools import product

import numpy as np
import pandas as pd
import pytest

import nexus
from cases import Case, series, two_buses
from random_cases import random_case

CAPACITIES = {"capacities": "capacities"}


def triangle(**tables):
    case = Case.read("triangle")
    case["units"]["capacity_mw"] = 4000
    case["demand"] = series(A=[2000], B=[2000], C=[2000])
    case["borders"]["coupling"] = "atc"
    return Case(case.settings, **(case | tables))


def found(run_case, case, **options):
    options = {f"capacities.{name}": value for name, value in options.items()}
    return run_case(case, use=CAPACITIES, set=options)


@pytest.mark.parametrize("file", ["ntc.csv", "ntc.xlsx"])
def test_the_worked_triangle_through_the_command(cli, tmp_path, file):
    folder = triangle().write(tmp_path / "triangle")
    result = cli("capacities", folder, "--exchange", "commercial", "--out", folder / file)
    rows = [line.split()[1:] for line in result.out.splitlines() if ">" in line]
    assert rows == [["1,500", "1,350", "750"]] * 6
    design = nexus.run("market", scenario=folder)["market_design"]
    assert design.ntc.values.tolist() == [[750] * 6]
    assert "exists" in cli("capacities", folder, "--out", folder / file).err


def test_with_the_least_total_cut_only_the_sum_is_unique(run_case):
    run = found(run_case, triangle(), exchange="commercial", reduction="total")
    assert run["capacities"].ntc.sum() == pytest.approx(4500, abs=0.3)


def test_a_ring_leaves_physical_exchanges_no_freedom(run_case):
    run = found(run_case, triangle())
    assert not run["capacities"].total_capacity.any()
    assert any("try exchange: commercial" in text for text in run.warnings)


@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.slow)])
def test_every_corner_fits_an_uneven_triangle_and_one_is_tight(run_case, seed):
    case = triangle()
    rating = np.random.default_rng(seed).uniform(400, 1000, 3)
    case["branches"]["rating_mw"] = rating
    atc = found(run_case, case, exchange="commercial")["capacities"].ntc[0].to_series()
    ranges = [(-atc[f"{b}>{a}"], atc[f"{a}>{b}"]) for a, b in ("AB", "BC", "AC")]
    # Two thirds of a trade take the direct line, and one third goes round.
    shares = np.array([[2, -1, 1], [-1, 2, 1], [1, 1, 2]]) / 3
    excess = np.abs(np.array(list(product(*ranges))) @ shares) - rating
    assert excess.max() == pytest.approx(0, abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 32])
def test_a_base_on_the_edge_of_what_a_grid_can_carry_has_capacities(run_case, seed):
    """Each TTC is the end of a range that holds the base of 0, so none is negative."""
    capacities = found(run_case, random_case(seed, hours=30))["capacities"]
    assert capacities.total_capacity.min() >= 0
    assert capacities.total_capacity.max() > 1
    assert (capacities.available_capacity <= capacities.net_capacity).all()


def test_a_phase_shifter_that_rules_out_the_base_is_named_as_a_cause(cli, tmp_path):
    case = triangle()
    case["branches"]["shift_deg"] = [1, 0, 0]
    result = cli("capacities", case.write(tmp_path / "triangle"))
    assert result.status == 2
    assert "a phase shifter can force a flow" in result.err


UNITS = """
    unit | bus | kind    | capacity_mw | cost
    a    | a   | thermal | 500         | 10
    b    | b   | thermal | 900         | 50
"""


def test_reserves_and_peaks_limit_what_a_zone_can_export(run_case):
    zones = """
        zone | fcr_mw | frr_up_mw
        A    | 10     | 40
        B    | 0      | 0
    """
    demand = {"A": [100] * 8 + [300] * 4, "B": [600] * 12}
    capacities = found(run_case, two_buses(UNITS, demand, zones=zones), trm=0)["capacities"]
    ttc = capacities.total_capacity.to_pandas()
    assert ttc["A>B"].to_dict() == {"2019-01 peak": 150, "2019-01 off-peak": 350}
    assert ttc["B>A"].to_dict() == {"2019-01 peak": 300, "2019-01 off-peak": 100}
    assert capacities.ntc.sel(border="A>B").values.tolist() == [350] * 8 + [150] * 4


def test_the_other_borders_stay_at_their_base_exchange(run_case):
    """600 MW from A to C put 200 MW on the line from a to b, which leaves 800 / (2/3)."""
    case = triangle(base_exchange=series(**{"A>C": [600]}))
    ttc = found(run_case, case, exchange="commercial", limit="ttc")["capacities"].total_capacity
    assert ttc.sel(border="A>B").item() == 1200


def test_a_zone_that_cannot_serve_itself_is_named(run_case):
    run = found(run_case, two_buses(UNITS, {"A": [100], "B": [1000]}))
    assert any("B (up to 100 MW, in 2019-01 off-peak)" in text for text in run.warnings)
    assert run["capacities"].ntc.sel(border="A>B").item() == 360


def test_a_step_alone_gets_the_computed_capacities_as_the_run_did(run_case):
    run = found(run_case, two_buses(UNITS, {"A": [100], "B": [600]}, rating=200, ntc=50))
    assert run.step("market")["market"].trade.sel(border="A>B").item() == 180
    assert run.step("capacities")["capacities"].ntc.sel(border="A>B").item() == 180


@pytest.mark.slow
def test_an_upgrade_of_the_security_loop_raises_the_ntc_that_the_market_uses(run_case, cli):
    case = two_buses(UNITS, {"A": [100], "B": [600]}, rating=200, ntc=50)
    options = {"security.max_loading": 0.8, "security.max_added_circuits": 1}
    run = run_case(case, "simple", use=CAPACITIES | {"economy": None}, set=options)
    ntc = run.stack("capacities", "ntc", border="A>B").values.ravel()
    assert ntc.tolist() == [180, 360]
    assert run["market"].trade.sel(border="A>B").item() == 360
    assert run.derived("congested_hours").by_border.to_series().to_dict() == {"A>B": 1, "B>A": 0}
    assert run["market_design"].ntc.max() == 50
    assert cli("report", run.path).status == 0
    assert "Transfer capacities" in (run.path / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_reference_has_computed_capacities_too(run_case):
    case = two_buses(UNITS, {"A": [100], "B": [600]}, rating=200, ntc=50)
    run = run_case(case, "simple", use=CAPACITIES | {"security": None})
    assert pd.Series(run.reference["market"].trade.values[0]).max() == 180


def mesh(seed, zones=7, lines=15):
    """A ring of zones with chords, each zone one bus with ample load and supply."""
    random = np.random.default_rng(seed)
    chords = [(a, b) for a in range(zones) for b in range(a + 2, zones - (a == 0))]
    ends = [(a, (a + 1) % zones) for a in range(zones)]
    ends += [chords[k] for k in random.permutation(len(chords))[: lines - zones]]
    return np.array(ends), random.uniform(5, 20, lines), random.uniform(400, 1000, lines)


@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.slow)])
def test_beyond_fourteen_borders_a_search_finds_the_worst_corners(run_case, seed):
    """A line's worst flow over all 32,768 corners follows from the PTDF in closed form."""
    ends, reactance, rating = mesh(seed)
    names = np.array([f"Z{k}" for k in range(ends.max() + 1)])
    start, end = names[ends.T]
    case = triangle()
    case["buses"] = pd.DataFrame({"bus": names, "zone": names, "kv": 380, "demand_share": 1})
    case["zones"] = pd.DataFrame({"zone": names})
    case.settings["focus_zone"] = "Z0"
    case["branches"] = pd.DataFrame(
        {"branch": start + end, "from_bus": start, "to_bus": end, "x_pu": reactance / 100}
    ).assign(rating_mw=rating)
    case["units"] = pd.DataFrame({"unit": names, "bus": names, "kind": "thermal"}).assign(
        technology="Gas", capacity_mw=40_000, cost=10
    )
    case["demand"] = series(**{name: [20_000] for name in names})
    case["borders"] = pd.DataFrame({"from_zone": [*start, *end], "to_zone": [*end, *start]}).assign(
        ntc_mw=1, ltc_mw=0, coupling="atc"
    )
    run = found(run_case, case, exchange="commercial")
    assert any("does not prove" in warning for warning in run.warnings)

    atc = run["capacities"].ntc[0].to_series()
    box = np.array([(-atc[f"{b}>{a}"], atc[f"{a}>{b}"]) for a, b in zip(start, end, strict=True)])
    incidence = np.eye(len(names))[ends[:, 0]] - np.eye(len(names))[ends[:, 1]]
    weighted = incidence / reactance[:, None]
    shares = weighted @ np.linalg.pinv(incidence.T @ weighted) @ incidence.T  # (line, trade)
    worst = np.abs(shares @ box.mean(axis=1)) + np.abs(shares) @ np.ptp(box, axis=1) / 2
    assert (worst - rating).max() == pytest.approx(0, abs=0.3)
