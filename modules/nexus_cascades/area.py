"""The focus zone as cascades see it.

What lies beyond it never trips, and each connected part of that is one node.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from nexus_interfaces import Dispatch, Grid
from nexus_interfaces.arrays import membership, share
from nexus_kit.grid import Network, components

_NOISE_SHARE = 1e-6  # of all injections: an imbalance of single precision
_UNLIMITED_MW = 1e12


@dataclass(frozen=True)
class Injections:
    """MW by (hour, node). Abroad, only `generation` is used, and it is net."""

    generation: np.ndarray
    demand: np.ndarray
    interruptible: np.ndarray  # charging, and exports over links
    up: np.ndarray  # the FCR and FRR that is left
    down: np.ndarray

    @property
    def net(self) -> np.ndarray:
        """What goes into the grid."""
        return self.generation - self.demand - self.interruptible

    def __getitem__(self, hours: np.ndarray) -> "Injections":
        return Injections(*(values[hours] for values in vars(self).values()))

    def __setitem__(self, hours: np.ndarray, new: "Injections") -> None:
        for name, values in vars(self).items():
            values[hours] = getattr(new, name)


class Area:
    """The branches with an end in the focus zone, and their state in some hours."""

    def __init__(
        self, grid: Grid, dispatch: Dispatch, hours: np.ndarray, branches: np.ndarray
    ) -> None:
        network = self.network = Network(grid)
        self.hours = hours
        self.branches = branches
        self.rating = grid.flow_limits()[self.branches]
        self.circuits = grid.circuits.values[self.branches]

        beyond = np.delete(np.arange(len(network.starts)), self.branches)
        node = components(len(network.island), network.starts[beyond], network.ends[beyond])
        self.node = node  # by bus
        self.node_count = node.max() + 1
        self.starts = node[network.starts[self.branches]]
        self.ends = node[network.ends[self.branches]]
        self.abroad = np.bincount(node, ~grid.in_focus()) > 0  # (node)

        net = dispatch.injections(grid, hours)
        self.flows = network.flows(net).take(self.branches, axis=1)  # MW by (hour, branch)
        self.transfer = network.transfer(self.branches).take(self.branches, axis=1)
        # A part abroad responds where its injections are.
        size = np.abs(net).mean(axis=0) + 1e-9
        response = membership(node, self.node_count, size / np.bincount(node, size)[node])
        self.response = response  # (bus, node)
        self.ptdf = (network.ptdf(self.branches) @ response).T  # (node, branch)
        to_nodes = membership(node, self.node_count)
        self.injections = _injections(grid, dispatch, hours, net, to_nodes)


def _injections(
    grid: Grid, dispatch: Dispatch, hours: np.ndarray, net: np.ndarray, to_nodes: sparse.csr_array
) -> Injections:
    at_home = grid.in_focus()
    to_buses = membership(grid.buses_of(dispatch.unit_bus), len(at_home))
    output = dispatch.output[hours].values.astype(float)
    load = dispatch.load[hours].values.astype(float)
    from_links = net - output @ to_buses + load
    demand = np.maximum(load, 0) * at_home
    charging = np.maximum(-output, 0) @ to_buses
    interruptible = (charging + np.maximum(-from_links, 0)) * at_home

    def reserves(frr: str) -> np.ndarray:
        held = np.zeros(output.shape)
        for product in ("fcr", frr):
            if product in dispatch:
                time = dispatch.labels("time")[hours]
                held += dispatch.data[product].sel(reserve_period=time, method="ffill").values
        return held @ to_buses * at_home

    def by_node(by_bus: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(by_bus @ to_nodes)

    return Injections(
        generation=by_node(net + demand + interruptible),
        demand=by_node(demand),
        interruptible=by_node(interruptible),
        up=by_node(reserves("frr_up")),
        down=by_node(reserves("frr_down")),
    )


def rebalanced(
    before: Injections, island: np.ndarray, abroad: np.ndarray
) -> tuple[Injections, np.ndarray]:
    """Each island uses its reserves, then any neighbours' help, and only then cuts.

    `island` is by (hour, node), and no two hours share a number. `abroad` is by node. Also gives
    the MW shed in each hour.
    """

    def by_island(values: np.ndarray) -> np.ndarray:
        return np.bincount(island.ravel(), values.ravel())

    net = before.net
    surplus = by_island(net)
    noise = np.zeros(len(surplus))
    noise[island] = _NOISE_SHARE * np.abs(net).sum(axis=1, keepdims=True)
    surplus[np.abs(surplus) < noise] = 0
    neighbours = np.broadcast_to(_UNLIMITED_MW * abroad, net.shape)

    def in_turn(needed: np.ndarray, *means: np.ndarray) -> list[np.ndarray]:
        """What is taken of each, by (hour, node), to cover what each island needs."""
        taken = []
        for available in means:
            in_island = by_island(available)
            used = np.minimum(needed, in_island)
            taken.append(available * share(used, in_island)[island])
            needed = needed - used
        return taken

    raised, helped, stopped, shed = in_turn(
        np.maximum(-surplus, 0), before.up, neighbours, before.interruptible, before.demand
    )
    running = before.generation * ~abroad
    lowerable = np.minimum(before.down, running)
    lowered, absorbed, tripped = in_turn(
        np.maximum(surplus, 0), lowerable, neighbours, running - lowerable
    )
    after = Injections(
        generation=before.generation + raised + helped - lowered - absorbed - tripped,
        demand=before.demand - shed,
        interruptible=before.interruptible - stopped,
        up=before.up - raised,
        down=before.down - lowered,
    )
    return after, shed.sum(axis=1)
