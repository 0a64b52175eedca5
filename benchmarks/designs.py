"""ATC, flow-based and nodal markets by their total cost after redispatch: python benchmarks/designs.py [SCENARIO]"""

import sys
import tempfile

import nexus

# A nodal market has no futures or reserves, so the zonal ones go without too.
BARE = {"market.futures_period": "none", "market.reserve_period": "none"}
DESIGNS = {
    "ATC": ("emark", BARE | {"market.coupling": "atc"}),
    "flow-based": ("emark", BARE | {"market.coupling": "fb"}),
    "nodal": ("nodal", {}),
}


def main(scenario: str) -> None:
    print("| design | net positions | market | redispatch | total | redispatched, TWh | shed, GWh |")
    print("|---|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        for name, (market, options) in DESIGNS.items():
            for positions in ("kept", "free") if market == "emark" else ("kept",):
                use = {"market": market, "redispatch": "redispatch"}
                overrides = options | {"market.hydro": "optimal", "redispatch.net_positions": positions}
                run = nexus.run(
                    "market", scenario=scenario, use=use, set=overrides, out=f"{scratch}/run", overwrite=True
                )
                sums = run["market"][["production_cost", "shed", "surplus"]].sum()
                after = run["redispatch"][["cost", "upward", "shed"]].sum()
                first = float(sums.production_cost + 3000 * sums.shed + 500 * sums.surplus)
                costs = " | ".join(
                    f"{cost / 1e6:,.0f}" for cost in (first, float(after.cost), first + float(after.cost))
                )
                volumes = f"{float(after.upward) / 1e6:.1f} | {float(sums.shed + after.shed) / 1e3:.0f}"
                print(f"| {name} | {positions if market == 'emark' else ''} | {costs} | {volumes} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "swiss-demo")
