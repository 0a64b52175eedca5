"""ATC, flow-based and nodal markets by their total cost after redispatch.

python benchmarks/designs.py [SCENARIO]
"""

import tempfile

import nexus
from measuring import alpine, print_header, print_row

# A nodal market has no futures or reserves, so the zonal ones go without too.
BARE = {"market.futures_period": "none", "market.reserve_period": "none"}
DESIGNS = {
    "ATC": ("emark", BARE | {"market.coupling": "atc"}),
    "flow-based": ("emark", BARE | {"market.coupling": "fb"}),
    "nodal": ("nodal", {}),
}


def row(market: str, options: dict[str, str], out: str) -> list[str]:
    """A design's costs in million EUR, and its redispatch and shedding."""
    use = {"market": market, "redispatch": "redispatch"}
    overrides = options | {"market.hydro": "optimal"}
    run = nexus.run("market", scenario=alpine(), use=use, set=overrides, out=out)
    cleared = run["market"][["production_cost", "shed", "surplus"]].sum()
    moved = run["redispatch"][["cost", "upward", "shed"]].sum()
    market_cost = float(cleared.production_cost + 3000 * cleared.shed + 500 * cleared.surplus)
    redispatch_cost = float(moved.cost)
    return [
        f"{market_cost / 1e6:,.0f}",
        f"{redispatch_cost / 1e6:,.0f}",
        f"{(market_cost + redispatch_cost) / 1e6:,.0f}",
        f"{float(moved.upward) / 1e6:.1f}",
        f"{float(cleared.shed + moved.shed) / 1e3:.0f}",
    ]


if __name__ == "__main__":
    print_header("design", "market", "redispatch", "total", "redispatched, TWh", "shed, GWh")
    for name, design in DESIGNS.items():
        with tempfile.TemporaryDirectory() as scratch:
            print_row(name, *row(*design, scratch))
