"""Laws are checked at the hand-over, whoever made the schedule."""

import pytest

import nexus
from cases import SCENARIOS
from nexus.testing import check_module
from nexus_interfaces import (
    Demand,
    Dispatch,
    Economy,
    Fleet,
    GenerationMix,
    Grid,
    GridUpgrades,
    Investments,
    Market,
    MarketDesign,
)
from random_cases import random_case

emark = nexus.implementation("emark")
Results = tuple[Market, Dispatch, GenerationMix]


def half_the_load(
    grid: Grid, design: MarketDesign, fleet: Investments, upgrades: GridUpgrades | None
) -> Results:
    market, dispatch, mix = emark(grid, design, fleet, upgrades)
    return market, dispatch.replace(output=dispatch.output.values / 2), mix


@pytest.mark.slow
def test_a_broken_law_is_a_warning_and_with_strict_an_error(run_case):
    run = run_case(SCENARIOS / "plain", use={"market": half_the_load})
    said = " ".join(run.warnings)
    assert "market breaks a law: energy does not balance in H" in said
    assert "generation_mix breaks a law: it has" in said
    with pytest.raises(nexus.ModuleError, match="breaks a law"):
        nexus.run(run.manifest["config"], use={"market": half_the_load}, strict=True)
    with pytest.warns(UserWarning, match="breaks a law"):
        check_module(half_the_load, slot="market", scenario=SCENARIOS / "plain")
    with pytest.raises(AssertionError, match="breaks a law"):
        check_module(half_the_load, slot="market", scenario=SCENARIOS / "plain", strict=True)


@pytest.fixture(scope="module")
def lawful(tmp_path_factory):
    folder = tmp_path_factory.mktemp("laws")
    scenario = random_case(4, hours=30).write(folder / "scenario")
    return nexus.run("market", scenario=scenario, out=folder / "run", strict=True)


@pytest.mark.parametrize(
    ("dataset", "variable", "label", "change", "message"),
    [
        ("dispatch", "output", "A5", 1000, "the output of A5 is .* beyond its capacity"),
        ("dispatch", "load", "b1", -7, "the dispatch's load in B is -[67]"),
        ("market", "net_position", "C", 5, "does not balance in C: supply less demand is -[45]"),
        ("market", "shed", "D", 5, "does not balance in D"),
        ("market", "storage_level", "A6", 3, "water is not conserved: A6 gains -?[23]"),
        ("market", "spill", "B8", 3, "water is not conserved: B8"),
    ],
)
def test_each_law_names_its_place(lawful, dataset, variable, label, change, message):
    results = {name: lawful.typed(name) for name in ("market", "dispatch", "generation_mix")}
    values = results[dataset].data[variable].to_pandas().copy()
    values.loc[values.index[4], label] += change
    results[dataset] = results[dataset].replace(**{variable: values.to_numpy()})

    def tampered(grid: Grid, fleet: Investments) -> Results:
        return tuple(results.values())

    inputs = [lawful.typed("grid"), lawful.typed("investments")]
    with pytest.raises(AssertionError, match=message):
        check_module(tampered, slot="market", inputs=inputs, strict=True)


def test_a_loops_dataset_that_a_plugin_drops_is_named(run_case):
    def forgetful(
        grid: Grid, fleet: Fleet, demand: Demand, design: MarketDesign, economy: Economy | None
    ) -> Investments:
        return Investments.from_scenario(grid, fleet, demand, design, economy)

    use = {"investments": forgetful, "economy": None, "security": None}
    [warning] = [w for w in run_case(SCENARIOS / "plain", "platform", use).warnings if "read" in w]
    assert warning.startswith("investments (forgetful) does not read distributed")
    assert "distributed (distiv)" in warning
    with pytest.raises(nexus.ModuleError, match="does not read distributed"):
        nexus.run("platform", scenario=SCENARIOS / "plain", use=use, strict=True)
