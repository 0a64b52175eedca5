"""The estimate against exact convolution, and the same samples however they are computed."""

import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import nexus
import nexus_adequacy.sampling
import nexus_adequacy.simulation
from cases import one_bus, series, two_buses
from nexus.messages import collect_warnings
from nexus_adequacy.module import monte_carlo
from nexus_adequacy.options import Options
from nexus_adequacy.screening import Screen
from nexus_adequacy.week import Week
from nexus_interfaces import Investments
from reading import read


def plants(random, bus, count=6):
    return pd.DataFrame(
        {
            "unit": [f"{bus}{number}" for number in range(count)],
            "bus": bus,
            "kind": "thermal",
            "blocks": (blocks := random.integers(1, 4, count)),
            "capacity_mw": blocks * random.integers(10, 40, count),
            "forced_outage_rate": random.uniform(0.03, 0.15, count).round(3),
            "repair_h": random.integers(1, 40, count),
        }
    )


def load(random, units, hours, level=0.65):
    shape = level + 0.15 * np.sin(np.arange(hours) / 24 * 2 * np.pi) + random.normal(0, 0.03, hours)
    return (units.capacity_mw.sum() * shape).round(1)


def chances(units):
    """Of each whole number of MW being available."""
    found = np.ones(1)
    for unit in units.itertuples():
        block = np.zeros(unit.capacity_mw // unit.blocks + 1)
        block[[0, -1]] = unit.forced_outage_rate, 1 - unit.forced_outage_rate
        for _ in range(unit.blocks):
            found = np.convolve(found, block)
    return found


def exact(units, demand):
    chance = chances(units)
    lack = np.maximum(demand[:, None] - np.arange(len(chance)), 0)
    return ((lack > 0) @ chance).sum(), (lack @ chance).sum()


def assessed(datasets, **options):
    grid, fleet, demand, design = (
        datasets[key] for key in ("grid", "fleet", "demand", "market_design")
    )
    planned = Investments.from_scenario(grid, fleet, demand, design)
    with collect_warnings():
        return monte_carlo(grid, planned, demand, design, Options(**options))


def one_zone(seed, hours=100):
    random = np.random.default_rng(seed)
    units = plants(random, "a")
    demand = load(random, units, hours)
    return one_bus(units, demand), exact(units, demand)


@pytest.mark.slow
def test_the_errors_cover_the_truth_as_often_as_they_claim():
    case, (lole, eens) = one_zone(0)
    datasets = read(case.write("scenario"))
    runs = [assessed(datasets, draws=600, seed=seed) for seed in range(60)]
    for name, truth in (("lole", lole), ("eens", eens)):
        misses = np.array([(own.data[name] - truth) / own.data[f"{name}_error"] for own in runs])
        assert abs(misses.mean()) < 3 / 60**0.5
        assert 0.5 < np.mean(np.abs(misses) < 1) < 0.85
        assert np.mean(np.abs(misses) < 2) > 0.87


@pytest.mark.parametrize("seed", [1, 2])
def test_two_zones_against_the_joint_convolution(seed):
    random = np.random.default_rng(seed)
    units = [plants(random, bus) for bus in "ab"]
    demand = [load(random, own, 48, 0.75) for own in units]
    case = two_buses(pd.concat(units), dict(zip("AB", demand, strict=True)), ntc=25)
    found = assessed(read(case.write("scenario")), draws=6000).data.sel(zone="A")

    own, other = map(chances, units)
    lack = demand[0][:, None, None] - np.arange(len(own))[:, None]
    lack = np.maximum(lack - np.clip(np.arange(len(other)) - demand[1][:, None, None], 0, 25), 0)
    assert abs(found.eens - (lack @ other @ own).sum()) < 3 * found.eens_error
    assert abs(found.lole - ((lack > 1e-9) @ other @ own).sum()) < 3 * found.lole_error


def test_a_units_draws_depend_on_nothing_but_the_seed_and_its_name(monkeypatch):
    case, _ = one_zone(3)
    first = assessed(read(case.write("first")), draws=50)
    added = case["units"][:1].assign(unit="0 of no use", capacity_mw=1e-9)
    case["units"] = pd.concat([added, case["units"][::-1]])
    monkeypatch.setattr(nexus_adequacy.sampling, "_MOST_DRAWS", 7)
    second = assessed(read(case.write("second")), draws=80)
    assert first.eens > 0
    assert_allclose(second.sample_energy[:, :50], first.sample_energy, atol=1e-6)


def test_precision_stops_once_it_is_reached():
    found = assessed(read(one_zone(0)[0].write("scenario")), precision=0.04)
    assert 0.02 < found.eens_error / found.eens <= 0.04
    assert found.sample_count() < 20_000


def with_stores(seed, zones):
    """Three weeks, with a battery, a dam, flexible cars and hydrogen."""
    random = np.random.default_rng(seed)
    hours = 24 * 19
    thermal = [plants(random, bus) for bus in "ab"[:zones]]
    demand = {zone: load(random, own, hours) for zone, own in zip("AB", thermal, strict=False)}
    battery = {"unit": "battery", "kind": "storage", "capacity_mw": 20, "charge_mw": 15}
    battery |= {"storage_mwh": 60, "charge_efficiency": 0.9, "forced_outage_rate": 0.1}
    dam = {"unit": "lake", "kind": "dam", "capacity_mw": 15, "storage_mwh": 300, "inflow": "rain"}
    turbine = {"unit": "turbine", "kind": "thermal", "capacity_mw": 8, "fuel": "hydrogen"}
    stores = pd.DataFrame([battery, dam, turbine | {"efficiency": 0.5}]).assign(bus="a")
    stores.loc[1, "bus"] = "ab"[zones - 1]
    tables = {
        "profiles": series("2019-01-09", rain=random.uniform(0, 0.1, hours)),
        "loads": """
            load  | bus | sector | carrier     | size_mw | min_profile | max_profile
            cars  | a   | Cars   | electricity | 5       | 0           | 2
            steel | A   | Steel  | hydrogen    | 2       |             |
        """,
        "carriers": "carrier | zone | import_mw | import_price\n hydrogen | A | 1 | 99",
        "converters": """
            converter | bus | technology   | input       | output   | efficiency | capacity_mw
            stack     | a   | Electrolysis | electricity | hydrogen | 0.7        | 4
        """,
        "stores": """
            store | zone | carrier  | capacity_mwh | initial_level | final_level
            tank  | A    | hydrogen | 200          | 0.5           | 0.5
        """,
    }
    units = pd.concat([*thermal, stores])
    case = (
        one_bus(units, demand["A"], **tables)
        if zones == 1
        else two_buses(units, demand, ntc=10, **tables)
    )
    case["demand"] = series("2019-01-09", **demand)
    return case


@pytest.mark.ci_cases(1)
@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "zones"),
    [(0, 1), (1, 2), *(pytest.param(seed, 2, marks=pytest.mark.long) for seed in (2, 3))],
)
def test_screening_loses_nothing(monkeypatch, seed, zones):
    datasets = read(with_stores(seed, zones).write("scenario"))
    calls = []
    solved = Week.solved
    monkeypatch.setattr(Week, "solved", lambda *given: calls.append(1) or solved(*given))
    screened = assessed(datasets, draws=25)
    assert len(calls) < 3 * 25

    monkeypatch.setattr(Screen, "is_safe", lambda *given: np.zeros(len(given[-1]), bool))
    monkeypatch.setattr(nexus_adequacy.simulation, "_GROWTH", 1)
    every_week = assessed(datasets, draws=25)
    assert screened.eens.sum() > 0
    assert_allclose(screened.sample_energy, every_week.sample_energy, atol=1e-3)
    assert_allclose(screened.sample_hours, every_week.sample_hours)


@pytest.mark.long
def test_a_cluster_gives_the_same_samples(monkeypatch):
    from distributed import LocalCluster

    monkeypatch.setattr(nexus_adequacy.sampling, "_MOST_DRAWS", 6)
    datasets = read(with_stores(1, 2).write("scenario"))
    settings = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp://"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster:
        there = assessed(datasets, draws=12, scheduler=cluster.scheduler_address)
    assert there.data.identical(assessed(datasets, draws=12).data)


@pytest.mark.slow
def test_a_killed_assessment_goes_on_from_its_samples(tmp_path):
    folder = one_zone(0, hours=4000)[0].write("scenario")
    command = [sys.executable, "-m", "nexus", "run", "adequacy", "--scenario", folder]
    command += ["--set", "adequacy.draws=8000", "--out"]
    with subprocess.Popen([*command, "killed"]) as process:
        while len(kept := sorted(tmp_path.glob("killed/logs/*/*.npz"))) < 2:
            assert process.poll() is None
            time.sleep(0.01)
        process.kill()
    # A batch that is marked here shows in the result only if it is not simulated again.
    with np.load(kept[0]) as stored:
        arrays = dict(stored)
    np.savez(kept[0], **(arrays | {"warnings": np.array(["it was kept"])}))
    for out in ("killed", "whole"):
        subprocess.run([*command, out], check=True)
    resumed, whole = (nexus.open_run(out) for out in ("killed", "whole"))
    assert resumed["adequacy"].identical(whole["adequacy"])
    assert any("it was kept" in warning for warning in resumed.warnings)
    assert not list(tmp_path.glob("killed/logs/*/*.npz"))


@pytest.mark.slow
def test_the_ieee_reliability_test_system(shared):
    datasets = read(shared / "scenarios/rts79")
    found = assessed(datasets, draws=20_000)
    assert abs(found.lole - 9.394175) < 3 * found.lole_error < 0.4
    assert abs(found.eens - 1176.30) < 3 * found.eens_error < 70

    fleet = Investments.from_scenario(
        *(datasets[key] for key in ("grid", "fleet", "demand", "market_design"))
    )
    new = {"unit_bus": "a", "kind": "thermal", "technology": "New", "capacity": 400.0}
    datasets["fleet"] = fleet.with_units(
        new | {"forced_outage_rate": 0.12, "repair_hours": 150}, ["new"]
    )
    found = assessed(datasets, draws=8000, credit="new")
    assert abs(found.elcc - 247.97) < 3 * found.elcc_error < 20
    assert abs(found.efc - 224.99) < 3 * found.efc_error < 20
