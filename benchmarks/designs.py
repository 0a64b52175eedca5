"""ATC, flow-based and nodal markets by their total cost after redispatch: python benchmarks/designs.py [SCENARIO]"""

import tempfile

import nexus
from measuring import alpine

# A nodal market has no futures or reserves, so the zonal ones go without too.
BARE = {"market.futures_period": "none", "market.reserve_period": "none"}
DESIGNS = {
    "ATC": ("emark", BARE | {"market.coupling": "atc"}),
    "flow-based": ("emark", BARE | {"market.coupling": "fb"}),
    "nodal": ("nodal", {}),
}


def row(market: str, options: dict[str, str], out: str) -> str:
    use, overrides = {"market": market, "redispatch": "redispatch"}, options | {"market.hydro": "optimal"}
    run = nexus.run("market", scenario=alpine(), use=use, set=overrides, out=out)
    sums, after = (
        run["market"][["production_cost", "shed", "surplus"]].sum(),
        run["redispatch"][["cost", "upward", "shed"]].sum(),
    )
    first = float(sums.production_cost + 3000 * sums.shed + 500 * sums.surplus)
    costs = " | ".join(f"{cost / 1e6:,.0f}" for cost in (first, float(after.cost), first + float(after.cost)))
    return f"{costs} | {float(after.upward) / 1e6:.1f} | {float(sums.shed + after.shed) / 1e3:.0f}"


if __name__ == "__main__":
    print("| design | market | redispatch | total | redispatched, TWh | shed, GWh |\n|---|---|---|---|---|---|")
    for name, design in DESIGNS.items():
        with tempfile.TemporaryDirectory() as scratch:
            print(f"| {name} | {row(*design, scratch)} |", flush=True)
