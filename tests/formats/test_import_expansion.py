import numpy as np
import pandas as pd
import pytest

import nexus
from cases import one_quick
from peers import optimised


def expansion(seed, hours=48):
    """Two islands with a cable to build, hydrogen, gas with CO2, and a limit on that."""
    import pypsa

    random = np.random.default_rng(seed)
    network = pypsa.Network()
    network.set_snapshots(pd.date_range("2030-01-07", periods=hours, freq="h"))

    def series(low, high):
        return pd.Series(np.repeat(random.uniform(low, high, hours // 4), 4), network.snapshots)

    def growing(usual, nominal="p_nom"):
        return {f"{nominal}_extendable": True, "capital_cost": usual * random.uniform(0.7, 1.3)}

    network.add("Carrier", ["coal", "gas"], co2_emissions=[0.34, 0.2])
    network.add("Bus", ["north", "south"], country=["N", "S"])
    network.add("Bus", ["H2", "gas", "cells"], carrier=["H2", "gas", "AC"])
    for bus in ("north", "south"):
        network.add("Load", bus, bus=bus, p_set=series(80, 160))
        network.add("Generator", f"{bus} peak", bus=bus, p_nom=300, marginal_cost=400)
    network.add("Load", "steel", bus="H2", p_set=series(5, 20))
    network.add(
        "Generator", "wind", bus="north", p_max_pu=series(0, 1), p_nom_min=30, **growing(600)
    )
    network.add(
        "Generator", "sun", bus="south", p_max_pu=series(0, 1.2), p_nom_max=150, **growing(500)
    )
    coal = {"carrier": "coal", "efficiency": 0.4, "marginal_cost": 25, "p_nom_mod": 20 * (seed % 2)}
    network.add("Generator", "coal", bus="south", **coal, **growing(300))
    network.add("Generator", "well", bus="gas", carrier="gas", p_nom=150, marginal_cost=25)
    network.add("Generator", "ship", bus="H2", p_nom=10, marginal_cost=150)
    battery = {"max_hours": 4, "efficiency_store": 0.9, "cyclic_state_of_charge": True}
    network.add("StorageUnit", "battery", bus="north", **battery, **growing(250))
    network.add(
        "Store", "cavern", bus="H2", e_cyclic=True, standing_loss=0.002, **growing(2, "e_nom")
    )
    network.add("Store", "cells", bus="cells", **growing(30, "e_nom"))
    links = {
        "cable": ("north", "south", 1, 100),
        "electrolysis": ("north", "H2", 0.7, 200),
        "fuel cell": ("H2", "north", 0.5, 80),
        "turbine": ("gas", "south", 0.5, 60),
        "charger": ("south", "cells", 0.95, 40),
        "inverter": ("cells", "south", 0.95, 40),
    }
    for name, (start, end, efficiency, cost) in links.items():
        own = {"efficiency": efficiency, "p_min_pu": -1 * (name == "cable"), "carrier": name}
        network.add("Link", name, bus0=start, bus1=end, **own, **growing(cost))
    network.add("GlobalConstraint", "co2", sense="<=", constant=random.uniform(200, 600))
    return network


@pytest.mark.ci_cases(2)
@pytest.mark.slow
@pytest.mark.parametrize("seed", one_quick(0, 1, 2))
def test_a_capacity_expansion_has_pypsas_optimum(cli, seed):
    network = expansion(seed)
    network.export_to_netcdf("network.nc")
    result = cli("import", "network.nc", "scenario", "--strict")
    assert result.status == 0, result.err
    run = nexus.run(result.out.split("Run it: nexus run ")[1].strip(), out="run")

    optimised(network, mip_rel_gap=0)
    standing = 30 * network.generators.capital_cost.wind
    least = (network.objective - standing) * 8760 / 48
    assert run["expansion"].total_cost == pytest.approx(least, rel=1e-5)
    assert run.derived("system_cost").total.sum() == pytest.approx(least, rel=1e-4)
    output = network.generators_t.p.sum()
    emitted = (output.coal * 0.34 / 0.4 + output.well * 0.2) * 8760 / 48
    assert run.derived("emissions").total.sum() == pytest.approx(emitted, rel=1e-4)


@pytest.mark.slow
def test_once_solved_it_runs_at_its_optimised_sizes_and_under_its_cap(cli):
    network = optimised(expansion(0))
    network.export_to_netcdf("network.nc")
    command = cli("import", "network.nc", "scenario", "--strict").out.split("Run it: nexus ")[1]
    assert cli(*command.split(), "--out", "run").status == 0
    cost = nexus.open_run("run")["market"].production_cost.sum()
    assert cost == pytest.approx(network.statistics.opex().sum(), rel=1e-4)


@pytest.mark.slow
def test_pypsas_own_example(cli, shared):
    assert cli("import", shared / "formats/pypsa_model_energy.nc", "s", "--strict").status == 0
    run = nexus.run("s/plan.yaml", out="run")
    assert run.derived("system_cost").total.item() == pytest.approx(8_078_135_675, rel=1e-3)
    figures = run.typed("expansion").figures()
    theirs = {"wind": 32_474, "solar": 26_117, "battery storage": 14_854}
    theirs |= {"electrolysis": 3025, "turbine": 10_074}
    assert figures["built"].to_series().to_dict() == pytest.approx(theirs, rel=0.02)
    assert figures["built_stores"].item() == pytest.approx(3.787e6, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "attribute", "value", "said"),
    [
        ("wind", "marginal_cost", -20, "surplus is free"),
        ("north peak", "p_min_pu", 0.9, "surplus is free"),
        ("coal", "marginal_cost", 9000, "price cap of 3000 (1): coal"),
    ],
)
def test_what_would_move_the_optimum_is_refused(cli, name, attribute, value, said):
    network = expansion(0)
    network.generators.loc[name, attribute] = value
    network.export_to_netcdf("network.nc")
    result = cli("import", "network.nc", "scenario", "--strict")
    assert result.status == 2
    assert said in result.err
