"""Cascades in AC, against closed forms, pandapower and a published trace."""

import numpy as np
import pandapower as pp
import pandapower.networks
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import nexus
from cases import Case, series
from random_cases import random_case

CASCADES = {"economy": None, "security": "cascades"}
AC = {"security.cascade_flow": "ac", "security.samples": 0}


def long_line(demand, q_max_mvar=1e4, min_voltage_pu=0.0):
    """A town at the end of two lossless lines, each with x = 0.2. It takes no reactive power."""
    buses = {
        "bus": ["plant", "town"],
        "zone": "A",
        "kv": 380,
        "demand_share": [0, 1],
        "q_per_p": 0,
        "q_max_mvar": [q_max_mvar, 0],
        "min_voltage_pu": min_voltage_pu,
    }
    return Case(
        zones="zone\nA",
        buses=pd.DataFrame(buses),
        branches="""
            branch | from_bus | to_bus | x_pu | rating_mw | circuits
            line   | plant    | town   | 0.1  | 2000      | 2
        """,
        units="""
            unit | bus   | technology | kind    | capacity_mw
            g    | plant | Gas        | thermal | 900
        """,
        demand=series(A=[demand]),
    )


@pytest.mark.parametrize(
    ("case", "shed", "diverged"),
    [
        # One line carries at most 1 / (2 x) = 250 MW, and then at a voltage of 0.71.
        (long_line(240), 0, 0),
        (long_line(300), 0.2 * 300, 1),
        # P = V √(1 − V²) / x, so 0.9 per unit allows 196.2 MW.
        (long_line(220, min_voltage_pu=0.9), 0.15 * 220, 0),
        (long_line(240, min_voltage_pu=0.95), 240, 0),  # five steps do not reach 148 MW
        # The line takes (1 − V²) / x. With 100 Mvar, V² is 0.8 and P is 200 MW.
        (long_line(240, q_max_mvar=100), 0.2 * 240, 1),
    ],
    ids=["holds", "collapses", "low voltage", "stays low", "reactive limit"],
)
def test_a_long_line_that_dc_calls_safe(run_case, case, shed, diverged):
    risk = run_case(case, "simple", use=CASCADES, set=AC)["risk"]
    assert_allclose([risk.risk, risk.dc_risk, risk.diverged], [shed, 0, diverged], atol=1e-4)


def test_a_grid_that_never_converges_is_not_safe(run_case):
    run = run_case(long_line(100, q_max_mvar=-500), "simple", use=CASCADES, set=AC)
    assert run["risk"].risk.item() == pytest.approx(100)
    assert "does not converge in 1 of 1 hours" in "".join(run.warnings)


def imported(cli, net):
    """With its generators at their set points, and the slack for the rest."""
    net.bus["zone"] = "A"
    net.gen["controllable"] = False
    net.ext_grid["max_p_mw"] = 2000.0
    net.ext_grid["min_p_mw"] = 0.0
    pp.to_json(net, "net.json")
    assert cli("import", "net.json", "case").status == 0


def test_case39_follows_the_published_trace(cli):
    net = pandapower.networks.case39()
    for table, ends in (("line", ("from_bus", "to_bus")), ("trafo", ("hv_bus", "lv_bus"))):
        net[table]["name"] = [
            f"{min(row) + 1}-{max(row) + 1}" for row in net[table][list(ends)].values
        ]
    imported(cli, net)
    options = {"security.trip": "all", "security.trace": ["4-14"], "security.trip_loading": 1.01}
    for flow in ("dc", "ac"):
        changes = AC | options | {"security.cascade_flow": flow, "security.ac_cases": 5}
        run = nexus.run("simple", scenario="case", out=flow, use=CASCADES, set=changes)
        steps = run["risk"].trace_step.to_series()
        print(
            flow, steps.sort_values().to_dict(), run["risk"].trace_shed.item() / net.load.p_mw.sum()
        )
        assert set(steps.index[steps == 1]) == {"6-11"}
        second = {"3-4", "3-18", "10-13", "13-14", "14-15", "16-17", "17-18"}
        assert set(steps.index[steps == 2]) == second
        assert run.headlines["Traced cascade"].startswith("6-11; then 10-13, 13-14")


@pytest.mark.slow
def test_an_imported_net_has_pandapowers_voltages(cli):
    """case14 has shunts, taps and condensers. One of those is made to reach its limit."""
    net = pandapower.networks.case14()
    net.gen.loc[3, "max_q_mvar"] = 5
    net.ext_grid[["min_q_mvar", "max_q_mvar"]] = -999.0, 999.0
    net.line["max_i_ka"] = 0.9
    imported(cli, net)
    run = nexus.run("simple", scenario="case", use=CASCADES, set={"security.flow": "ac"})

    net.gen["slack_weight"] = net.gen.p_mw
    net.ext_grid["slack_weight"] = net.load.p_mw.sum() - net.gen.p_mw.sum()
    net.gen["p_mw"] = net.gen.p_mw.astype(float)
    pp.runpp(net, enforce_q_lims=True, numba=False)
    assert net.res_gen.q_mvar[3] == pytest.approx(5)
    assert run["risk"].ac_lowest_voltage.item() == pytest.approx(net.res_bus.vm_pu.min(), abs=1e-3)
    ends = [
        np.hypot(net.res_line[f"p_{end}_mw"], net.res_line[f"q_{end}_mvar"])
        for end in ("from", "to")
    ]
    rating = np.sqrt(3) * 0.9 * net.bus.vn_kv[net.line.from_bus].to_numpy()
    assert run["risk"].ac_loading.item() == pytest.approx(
        (np.maximum(*ends) / rating).max(), rel=5e-3
    )


@pytest.mark.slow
def test_a_screened_sample_gives_the_risk_of_all_cases(run_case):
    case = random_case(3, hours=48, zones=2)
    options = AC | {"security.samples": 30, "security.max_added_circuits": 0}
    whole = run_case(case, "simple", use=CASCADES, set=options)["risk"]
    some = run_case(case, "simple", use=CASCADES, set=options | {"security.ac_cases": 300})["risk"]
    assert whole.risk > 0 and some.risk != whole.risk
    assert abs(some.risk - whole.risk) < 3 * some.standard_error < 0.5 * whole.risk


def test_an_unknown_branch_to_trace_is_named(run_case):
    with pytest.raises(nexus.InputError, match=r"'lin' is no branch .* Did you mean 'line'"):
        run_case(long_line(10), "simple", use=CASCADES, set={"security.trace": ["lin"]})
