"""Our results beside Gottschlich's findings, as docs/findings.md shows them.

    python benchmarks/findings.py SCENARIO [intraday] [reserves] [borders] [payments] [speed]

The scenario needs the zones of the alpine one.
"""

import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

import nexus
from measuring import NEXUS, alpine, measure, median, print_header, print_row
from nexus.messages import collect_warnings

# As in the paper, no futures bind a plant, and all borders have NTCs.
SPOT = {"market.futures_period": "none", "market.coupling": "atc"}
STRATEGIES = {
    "market.reserve_pricing": "opportunity",
    "market.bidding": "marginal",
    "market.defaults": True,
}
INTRADAY = {"balancing": "intraday"}
# The scenario has no German reserves. These round MW are assumed, and half of FRR is secondary.
GERMAN_RESERVES = {"fcr_mw": 600, "frr_up_mw": 4000, "frr_down_mw": 4000}


def run(scenario: Path, scratch: Path, use: Any = None, **settings: Any) -> nexus.Run:
    """The config `market`, in a folder of its own."""
    out = tempfile.mkdtemp(dir=scratch)
    return nexus.run("market", scenario=scenario, out=out, use=use, set=settings)


def with_german_reserves(scenario: Path, scratch: Path) -> Path:
    """A copy of the scenario."""
    copy = shutil.copytree(scenario, scratch / "scenario", copy_function=shutil.copyfile)
    zones = pd.read_csv(copy / "zones.csv", index_col="zone")
    zones.loc["DE", list(GERMAN_RESERVES)] = list(GERMAN_RESERVES.values())
    zones.to_csv(copy / "zones.csv")
    return copy


def intraday(scenario: Path, scratch: Path) -> None:
    """Germany, after the plain market."""
    summary = run(scenario, scratch, INTRADAY).derived("balancing_summary")
    print(summary.sel(zone="DE").to_pandas().round(1).to_string())


def reserves(scenario: Path, scratch: Path) -> None:
    """Germany without reserves, and with them under each way of bidding."""
    settings = SPOT | STRATEGIES | {"market.secondary_share": 0.5}
    holding = with_german_reserves(scenario, scratch)
    cases = {
        "none": (scenario, settings),
        "marginal": (holding, settings),
        "dynamic": (holding, settings | {"market.bidding": "dynamic"}),
    }
    products = ["fcr", "secondary_up", "tertiary_up", "tertiary_down"]
    print_header("reserves", "hours under 20", "mean price", *products)
    for name, (folder, own) in cases.items():
        market = run(folder, scratch, **own)["market"].sel(zone="DE")
        price = market.day_ahead_price.values
        paid = [f"{market[f'{product}_price'].values.mean():.1f}" for product in products]
        print_row(name, f"{(price < 20).sum()}", f"{price.mean():.1f}", *paid)


def borders(scenario: Path, scratch: Path) -> None:
    """Mean net exports of Switzerland in MW, by how its borders are allocated."""
    neighbours = ["AT", "FR", "IT", "DE"]
    settings = SPOT | {
        "market.hydro": "optimal",
        "market.plan_hours": 3,
        "market.bidding": "marginal",
    }
    ends = ["water left, GWh", "shed, MWh"]
    print_header(
        "", *neighbours, "trade", "in winter", "in summer", "rent, M", "all costs, M", *ends
    )
    for allocation in ("implicit", "explicit", "nominated"):
        own = settings | {"market.allocation": {"CH": allocation}}
        market = run(scenario, scratch, **own)["market"]
        trade = market.trade.to_pandas()
        price = market.day_ahead_price.to_pandas()
        net = pd.DataFrame({zone: trade[f"CH>{zone}"] - trade[f"{zone}>CH"] for zone in neighbours})
        volume = net.abs().sum(axis=1)
        is_summer = volume.index.month.isin(range(4, 10))
        means = [*net.mean(), volume.mean(), volume[~is_summer].mean(), volume[is_summer].mean()]
        rent = (net * price[neighbours].sub(price.CH, axis=0)).sum().sum()
        money = [rent / 1e6, market.production_cost.values.sum() / 1e6]
        energy = [market.storage_level.values[-1].sum() / 1e3, market.shed.values.sum()]
        print_row(allocation, *(f"{value:,.0f}" for value in [*means, *money, *energy]))


def payments(scenario: Path, scratch: Path) -> None:
    """All zones build, on the scenario's demand, renewables and fuel prices. It shows Germany."""
    settings = SPOT | STRATEGIES | {"investments.zones": "all", "years": list(range(2025, 2050, 5))}
    use = INTRADAY | {"investments": "capacity_payments"}
    result = run(with_german_reserves(scenario, scratch), scratch, use, **settings)
    plants = result["capacity_plan"][["plant_type", "built_in", "capacity"]].to_dataframe()
    plants["payment"] = result.derived("capacity_payments").payment.to_series()
    sums = plants[plants.index.str.startswith("DE ")].groupby(["plant_type", "built_in"]).sum()
    print(sums.assign(per_kw=sums.payment / sums.capacity / 1e3).round().to_string())
    for year in result.years:
        print(
            year,
            *(result.headlines_of(year)[title] for title in ("Load shed", "Capacity payments")),
        )


def speed(scenario: Path, scratch: Path) -> None:
    """Whole processes, which take turns."""
    both = [
        "--use",
        "balancing=intraday",
        *(f"--set={key}={value}" for key, value in STRATEGIES.items()),
    ]
    cases = {"plain": [], "marginal": both, "dynamic": [*both, "--set=market.bidding=dynamic"]}
    runs: dict[str, list] = {name: [] for name in cases}
    for _ in range(3):
        for name, flags in cases.items():
            with tempfile.TemporaryDirectory(dir=scratch) as out:
                runs[name].append(
                    measure(NEXUS, "run", "market", "--scenario", scenario, *flags, "--out", out)
                )
    print_header("", "seconds", "× plain", "peak GB")
    for name, own in runs.items():
        ratio = median(own).seconds / median(runs["plain"]).seconds
        print_row(name, f"{median(own).seconds:.1f}", f"{ratio:.2f}", f"{median(own).peak_gb:.2f}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (intraday, reserves, borders, payments, speed)}
    for name in sys.argv[2:] or parts:
        with tempfile.TemporaryDirectory() as folder, collect_warnings():
            parts[name](alpine(), Path(folder))
