"""N-1 screening of the focus zone against a loop over rundcpp.

python benchmarks/screening.py [SCENARIO]
"""

import logging
import tempfile
import time

import numpy as np
import pandapower as pp
import pandas as pd

import nexus
from measuring import alpine, setting
from nexus_cascades.area import Area
from nexus_cascades.losses import Losses
from nexus_interfaces import Dispatch, Grid
from nexus_kit.grid import focus_branches, to_pandapower

HOURS = np.array([400, 4000, 8000])


def ours(grid: Grid, dispatch: Dispatch) -> tuple[np.ndarray, list[np.ndarray | None]]:
    """As Cascades does it, with the factorisation.

    An outage that splits the grid is rebalanced, so it cannot be compared.
    """
    area = Area(grid, dispatch, HOURS, focus_branches(grid))
    count = len(area.branches)
    outage, hour = np.indices((count, len(HOURS))).reshape(2, -1)
    losses = Losses(area.transfer, len(outage))
    splits = losses.add(outage, share=np.ones(len(outage)))[:: len(HOURS)]
    flows = losses.flows(area.flows[hour]).reshape(count, len(HOURS), count)
    return area.branches, [None if splits[number] else flows[number] for number in range(count)]


def theirs(
    net: pp.pandapowerNet, grid: Grid, dispatch: Dispatch, branches: np.ndarray
) -> np.ndarray:
    """The flows by (outage, hour, branch), each from a power flow of its own."""
    flows = np.zeros((len(branches), len(HOURS), len(branches)))

    for hour, injections in enumerate(dispatch.injections(grid, HOURS)):
        net.load["p_mw"] = -injections
        for outage, branch in enumerate(branches):
            table = net.trafo if branch in net.trafo.index else net.line
            table.at[branch, "in_service"] = False
            pp.rundcpp(net, numba=False)
            table.at[branch, "in_service"] = True
            all_flows = pd.concat([net.res_line.p_from_mw, net.res_trafo.p_hv_mw])
            flows[outage, hour] = all_flows[branches]
    return flows


def main() -> None:
    """Time both, and compare their flows."""
    logging.disable(logging.WARNING)  # rundcpp asks for numba in every call
    print(setting("pandapower", "scipy"))
    with tempfile.TemporaryDirectory() as scratch:
        run = nexus.run("market", scenario=alpine(), out=f"{scratch}/run")
        grid = Grid(run["grid"].load())
        dispatch = Dispatch(run["dispatch"].load())
    net = to_pandapower(grid)
    pp.create_loads(net, net.bus.index, 0.0)
    start = time.perf_counter()
    branches, found = ours(grid, dispatch)
    middle = time.perf_counter()
    expected = theirs(net, grid, dispatch, branches)
    mine = middle - start
    peer = time.perf_counter() - middle
    gap = max(
        np.abs(flows - other).max()
        for flows, other in zip(found, expected, strict=True)
        if flows is not None
    )
    print(f"{len(branches)} outages, {len(HOURS)} hours")
    print(f"{mine:.2f} s against {peer:.1f} s, {peer / mine:.0f} times")
    print(f"largest difference in a flow: {gap:.1g} MW")


if __name__ == "__main__":
    main()
