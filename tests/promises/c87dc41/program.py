"""A user's program on the kit and the order books, as this release offered them."""

from pathlib import Path

import linopy
import numpy as np

import nexus
import nexus_auction
from nexus_kit import lp, markets, tables
from nexus_kit.grid import Network

run = nexus.run("market", scenario="two-zone", out="run")
grid = run.typed("grid")
fleet = run.typed("investments")
flows = Network(grid).flows_of(run.typed("dispatch"))
assert np.allclose(flows, run["market"].branch_flow)

price = run["market"].day_ahead_price
again, _, _ = markets.market_results(grid, fleet, run["dispatch"].output, price)
assert np.allclose(again.production_cost, run["market"].production_cost)

with lp.strict_linopy():
    model = linopy.Model()
    unit = lp.axis("unit", 2)
    output = model.add_variables(0, lp.table([60, 100], unit), name="output")
    supply = lp.weighted_sums(output, np.ones((2, 1)), lp.axis("zone", 1))
    model.add_constraints(supply == 100, name="balance")
    model.add_objective(lp.weighted_total([(output, [10, 50])]))
    solver = lp.Growing(model, "highs")
    solver.solve()
assert solver.objective == 2600 and solver.duals("balance").item() == 50

table = tables.read_table(Path("two-zone/demand.csv"), tables.TIME_COLUMNS)
demand = tables.read_series(table, tables.Notation("UTC"), [])
assert tables.hourly(demand, tables.whole_hours(demand)).shape == (2, 2)

cleared = nexus_auction.clear(Path(__file__).with_name("book"), price_floor=-500)
assert cleared.welfare > 0
