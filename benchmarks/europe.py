"""The scenario `europe` beside TYNDP, beside other Swiss models, and beside PyPSA.

    python benchmarks/europe.py tyndp [WEATHER_YEAR]
    python benchmarks/europe.py pathway [CROSS_MODELS.csv]
    python benchmarks/europe.py speed

The scenario is built in runs/europe on first use, and the runs are kept beside it. The file is
SWEET CROSS's comparison of models for 2050, with the columns model, scenario, variable and value.
"""

import sys
import tempfile
from pathlib import Path

import pandas as pd

import nexus
from market import median_run, pypsa_year
from measuring import build, print_header, print_row, setting

SCENARIO = Path("runs/europe")
LARGE = ["DE", "FR", "GB", "IT", "ES", "PL", "NL", "SE", "NO"]
SOURCES = {
    "wind": ["WindOn", "WindOff"],
    "solar": ["PV", "AlpinePV", "Rooftop PV"],
    "gas": ["GasCC", "GasCCS", "GasSC", "GasCHP", "SyntheticGas"],
    "nuclear": ["Nuclear"],
    "pumped": ["Pump"],
    "imports": ["Import"],
    "shed": ["Load shed"],
}
NARROW = 0.3  # as a share of the Swiss NTCs, both ways
CROSS = {"Solar": "solar", "Wind": "wind", "Gas": "gas", "Imports": "imports", "Exports": "exports"}


def energy_of(run: nexus.Run, at: dict[str, int] | None = None) -> pd.DataFrame:
    """TWh by zone. `deficit` is net imports, less what electrolysis and storage's losses take."""
    balance = run.derived("energy_balance", at)
    supply, use = (own.sel(carrier="electricity").to_pandas() / 1e6 for own in balance.values())
    table = pd.DataFrame(
        {name: supply.reindex(columns=own).sum(axis=1) for name, own in SOURCES.items()}
    )
    table["solar"] -= use.get("Rooftop curtailment and losses", 0)
    table["exports"] = use.Export
    table["electrolysis"] = use.get("Electrolysis", 0)
    storage = ["Pump", "Battery", "VehicleToGrid"]
    losses = use.reindex(columns=storage).sum(axis=1) - supply.reindex(columns=storage).sum(axis=1)
    return table.assign(deficit=table.imports - table.exports - table.electrolysis - losses)


def tyndp(weather_year: str = "2009") -> None:
    """A market year with foresight, in 2030 and in 2040. Each cell is ours, and then TYNDP's."""
    theirs = pd.read_csv(SCENARIO / "observed/tyndp_twh.csv", index_col=[1, 2, 0]).sort_index()
    for year in (2030, 2040):
        options = {"market.hydro": "optimal", "scenario.weather_year": weather_year}
        out = f"{SCENARIO}-{year}-{weather_year}"
        run = nexus.run("market", scenario=SCENARIO, out=out, set=options | {"scenario.year": year})
        ours = energy_of(run)
        other = theirs.loc[year, int(weather_year)]
        ours.loc["all"] = ours.sum()
        other = pd.concat([other, other.sum().to_frame("all").T])
        print(f"\n{year} in the weather of {weather_year}: {ours.shed['all']:.3f} TWh are shed\n")
        print_header("TWh", *other)
        for zone in (*LARGE, "CH", "all"):
            cells = (f"{ours[name][zone]:z.0f} / {other[name][zone]:z.0f}" for name in other)
            print_row(zone, *cells)


def pathway(cross_models: str | None = None) -> None:
    """Switzerland in the whole platform, and in 2050 in other models. It takes over an hour."""
    narrow = {f"scenario.scale.borders.{way}.ntc_mw": NARROW for way in ("*>CH", "CH>*")}
    runs = {
        name: nexus.run(SCENARIO / "pathway.yaml", out=f"{SCENARIO}-{name}", set=changes)
        for name, changes in (("open", {}), ("narrow", narrow))
    }
    print_header("borders", "year", *CROSS.values(), "EUR/MWh", "system cost, million")
    for name, run in runs.items():
        for year in run.years:
            at = {"year": year}
            own = energy_of(run, at).loc["CH"]
            price = run.dataset("market", at).day_ahead_price.sel(zone="CH").mean()
            cost = run.derived("system_cost", at).total.sel(zone="CH") / 1e6
            cells = [f"{own[key]:.1f}" for key in CROSS.values()]
            print_row(name, str(year), *cells, f"{float(price):.0f}", f"{float(cost):,.0f}")
        print(*run.warnings, sep="\n", file=sys.stderr)
    if cross_models:
        _print_other_models(Path(cross_models))


def _print_other_models(file: Path) -> None:
    rows = pd.read_csv(file).query("variable.str.startswith('Electricity')")
    rows = rows.assign(name=rows.variable.str.split("|").str[-1].map(CROSS))
    table = rows.pivot_table("value", ["scenario", "model"], "name")[list(CROSS.values())]
    print_header("TWh in 2050", *table)
    for case, name in (("abroad-together", "open"), ("abroad-alone", "narrow")):
        own = table.loc[case]
        others = own.drop("Nexuse-EP")
        print_row(f"{name}: ETH's Nexus-e", *(f"{twh:.1f}" for twh in own.loc["Nexuse-EP"]))
        ranges = (f"{twh.min():.0f} to {twh.max():.0f}" for _, twh in others.items())
        print_row(f"{name}: {len(others)} others", *ranges)


def speed() -> None:
    """Whole processes."""
    print(setting("linopy", "highspy"))
    with tempfile.TemporaryDirectory() as scratch:
        print(f"The build takes {build('europe', Path(scratch, 'europe')).seconds:.0f} s")
    peer_seconds = pypsa_year(SCENARIO, with_storage=True, repeats=1)
    ours = median_run(["market", "--scenario", SCENARIO, "--set", "market.hydro=optimal"], 1)
    print(f"A market year with foresight takes {ours.seconds:.0f} s and {ours.peak_gb:.1f} GB")
    print(f"That is {peer_seconds / ours.seconds:.1f} times faster")


if __name__ == "__main__":
    if not SCENARIO.exists():
        build("europe", SCENARIO)
    globals()[sys.argv[1]](*sys.argv[2:])
