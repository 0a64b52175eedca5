"""A backtest of DistIv: Swiss rooftop PV from 2021 to 2025, by canton, with ElCom's real tariffs.

    python benchmarks/rooftops.py FOLDER [--sources FOLDER]...

FOLDER is new. The flags go to `nexus build europe`, whose sunshine and customer groups it uses.
"""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

import nexus
from nexus_build.europe.scenario import files_of
from nexus_build.europe.scope import Scope, assumed
from nexus_build.europe.switzerland.cantons import elcom_tariffs, roof_potential
from nexus_build.sources import GITHUB, Sources, downloaded, in_folders

YEARS = [2021, 2022, 2023, 2024]  # of building, between the counts of spring 2021 and 2025
CHF_PER_KW_IN_2020 = [2692, 2071, 1407, 1132, 919]  # by size of roof; ETH's open CentIv
SUBSIDY_CHF_PER_KW = [380, 380, 300, 270, 270]  # about the federal one-off payment of those years
PACE_OF_2020 = 0.01  # Switzerland added about 0.5 GW, on some 50 GW of roofs


def installed_mw(sources: Sources) -> pd.DataFrame:
    """By canton: at the `first` count and at the `last`."""
    counts = pd.read_csv(sources["energyreporter_canton"]).sort_values("energyreporter_date")
    return counts.groupby("canton").solar_power_installed_kwp.agg(["first", "last"]) / 1e3


def write_the_past(folder: Path, sources: Sources, standing: pd.Series) -> None:
    """Gives the built scenario the roofs, costs and tariffs of those years."""
    roofs = pd.read_csv(folder / "rooftops.csv", index_col="rooftop")
    size = roofs.index.str[3:]
    sizes = list(assumed("roof_share"))
    rules = pd.DataFrame(assumed("customer_groups")).T.loc[size].set_axis(roofs.index)
    whole = roofs.region.map(roof_potential(sources))
    free_share = 1 - roofs.region.map(standing) / whole
    roofs["potential_mw"] = whole * free_share * size.map(assumed("roof_share"))
    roofs["demand_share"] = rules.demand_share * free_share
    roofs["battery_potential_mwh"] = rules.battery_kwh_per_kw * roofs.potential_mw
    per_mw = 1e3 * assumed("eur_per_chf")
    roofs["subsidy"] = per_mw * size.map(dict(zip(sizes, SUBSIDY_CHF_PER_KW, strict=True)))
    in_2020 = per_mw * size.map(dict(zip(sizes, CHF_PER_KW_IN_2020, strict=True)))

    changes = []
    for year in YEARS:
        real = {own: elcom_tariffs(sources, year, own) for own in rules.customer.unique()}
        rows = [
            real[own].loc[canton] for own, canton in zip(rules.customer, roofs.region, strict=True)
        ]
        tariff = pd.DataFrame(rows).set_axis(roofs.index)
        cost = in_2020 + (roofs.investment_cost - in_2020) * (year - 2020) / 10
        # The sources have no feed-in tariffs. By law they follow the price of energy.
        values = {"retail": tariff.total, "feed_in": tariff.energy, "investment_cost": cost}
        table = pd.DataFrame(values).rename_axis(index="name", columns="column")
        changes.append(table.stack().reset_index(name="value").assign(year=year, table="rooftops"))
    roofs.assign(start_year=YEARS[0]).to_csv(folder / "rooftops.csv")
    pd.concat(changes).to_csv(folder / "by_year.csv", index=False)
    (folder / "loads.csv").unlink()  # few had an electric car, and heat pumps are in the demand
    settings = yaml.safe_load((folder / "scenario.yaml").read_text())
    del settings["answers_like"], settings["reference_year"]
    (folder / "scenario.yaml").write_text(yaml.safe_dump(settings))


def main(folder: Path, flags: list[str]) -> None:
    """Prints what each canton has added, in the model and in truth."""
    scenario = folder / "scenario"
    swiss = ["--zones", "CH", "--weather", "2009", "--customers"]
    subprocess.run(
        [sys.executable, "-m", "nexus", "build", "europe", scenario, *swiss, *flags], check=True
    )
    files = files_of(Scope.of(None, "2009", "CH"))
    folders = [Path(own) for own in flags[1::2]]
    sources = in_folders(files, folders) if folders else downloaded(files, GITHUB, print)
    real = installed_mw(sources)
    write_the_past(scenario, sources, real["first"])

    added = {"real": real["last"] - real["first"]}
    config = {"modules": {"scenario": "files", "distributed": "distiv"}, "years": YEARS}
    for name, pace in (("no limit", 1), ("pace of 2020", PACE_OF_2020)):
        changes = {"scenario.set.rooftops.*.pace": pace}
        run = nexus.run(config, scenario=scenario, out=folder / name, set=changes)
        built = run["distributed"].pv_capacity.to_series()
        added[name] = built.groupby(built.index.str[:2]).sum()
    table = pd.DataFrame(added)
    print(table.assign(standing_2021=real["first"]).round().astype(int).to_string())
    print("MW added:", table.sum().round().to_dict())
    in_2025 = table.add(real["first"], axis=0)
    error = (in_2025.div(in_2025.real, axis=0) - 1).abs().mean()
    print("Mean error of a canton's MW in 2025:", error.round(2).to_dict())
    of_roofs = table.div(roof_potential(sources), axis=0)
    with np.errstate(all="ignore"):
        ranks = of_roofs.corrwith(of_roofs.real, method="spearman")
    print("Rank correlation of the share of roofs added:", ranks.round(2).to_dict())


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
