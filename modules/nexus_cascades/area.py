"""The focus zone as cascades see it. What lies beyond it never trips, and each connected part of that is one node."""

from dataclasses import dataclass

import numpy as np

from nexus_grid.network import Network
from nexus_grid.topology import components, focus_branches
from nexus_interfaces import Dispatch, Grid
from nexus_interfaces.arrays import membership, share


@dataclass(frozen=True)
class Injections:
    """MW by hour and node. Abroad, only `generation` is used, and it is net."""

    generation: np.ndarray
    demand: np.ndarray
    interruptible: np.ndarray  # charging, and exports over links
    up: np.ndarray  # FCR and FRR that is left
    down: np.ndarray

    @property
    def net(self) -> np.ndarray:
        return self.generation - self.demand - self.interruptible

    def __getitem__(self, hours: np.ndarray) -> "Injections":
        return Injections(*(values[hours] for values in vars(self).values()))


class Area:
    def __init__(self, grid: Grid, dispatch: Dispatch, hours: np.ndarray) -> None:
        network, self.branches, home = Network(grid), focus_branches(grid), grid.in_focus()
        beyond = np.delete(np.arange(len(network.starts)), self.branches)
        node = components(len(home), network.starts[beyond], network.ends[beyond])
        self.count, self.starts, self.ends = (
            node.max() + 1,
            node[network.starts[self.branches]],
            node[network.ends[self.branches]],
        )
        self.abroad = np.bincount(node, ~home) > 0
        rating = grid.rating.values[self.branches]
        self.rating, self.circuits = np.where(rating > 0, rating, np.inf), grid.circuits.values[self.branches]

        net = dispatch.injections(grid, hours)
        self.flows = network.flows(net)[:, self.branches]
        self.transfer = network.transfer(self.branches)[:, self.branches]
        size = np.abs(net).mean(axis=0) + 1e-9  # a part abroad responds where its injections are
        self.ptdf = (network.ptdf(self.branches) @ membership(node, self.count, size / np.bincount(node, size)[node])).T
        self.injections = _injections(grid, dispatch, hours, net, membership(node, self.count))


def _injections(grid: Grid, dispatch: Dispatch, hours: np.ndarray, net: np.ndarray, to_nodes: np.ndarray) -> Injections:
    home, to_buses = grid.in_focus(), membership(grid.buses_of(dispatch.unit_bus), len(grid.labels("bus")))
    output, load = dispatch.output[hours].values.astype(float), dispatch.load[hours].values.astype(float)
    links = net - output @ to_buses + load
    demand, interruptible = (
        np.maximum(load, 0) * home,
        (np.maximum(-output, 0) @ to_buses + np.maximum(-links, 0)) * home,
    )

    def held(*products: str) -> np.ndarray:
        chosen = {"reserve_period": dispatch.labels("time")[hours]}
        parts = [dispatch.data[name].sel(chosen, method="ffill").values for name in products if name in dispatch]
        return sum(parts, 0 * output) @ to_buses * home

    parts = net + demand + interruptible, demand, interruptible, held("fcr", "frr_up"), held("fcr", "frr_down")
    return Injections(*(values @ to_nodes for values in parts))


def rebalanced(now: Injections, island: np.ndarray, abroad: np.ndarray) -> tuple[Injections, np.ndarray]:
    """Each island uses its reserves, then its neighbours' help if it has any, and only then cuts. Gives the MW shed."""
    members = island[:, None] == np.arange(island.max() + 1)
    imbalance = now.net @ members
    imbalance[np.abs(imbalance) < 1e-6 * np.abs(now.net).sum(axis=1, keepdims=True)] = 0  # single precision's noise
    unlimited = np.broadcast_to(1e12 * abroad, now.net.shape)

    def in_turn(needed: np.ndarray, *pools: np.ndarray) -> list[np.ndarray]:
        taken = []
        for pool in pools:
            used = np.minimum(needed, pool @ members)
            taken.append(pool * share(used, pool @ members)[:, island])
            needed = needed - used
        return taken

    running = now.generation * ~abroad
    raised, helped, stopped, shed = in_turn(np.maximum(-imbalance, 0), now.up, unlimited, now.interruptible, now.demand)
    lowerable = np.minimum(now.down, running)
    lowered, absorbed, tripped = in_turn(np.maximum(imbalance, 0), lowerable, unlimited, running - lowerable)
    generation = now.generation + raised + helped - lowered - absorbed - tripped
    after = Injections(generation, now.demand - shed, now.interruptible - stopped, now.up - raised, now.down - lowered)
    return after, shed.sum(axis=1)
