"""Flows after the loss of circuits."""

import numpy as np

from nexus_grid.network import Network

_SPLITS = 1e-8


def outage_factors(network: Network, outages: np.ndarray, monitored: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Line outage distribution factors (outage, monitored), and which outages split the grid; theirs are 0.

    flow after = flow + factor × the outaged branch's flow. An outage takes one circuit, the share α of a branch:
    factor = α T / (1 − α T_own), where T is the flow caused by a transfer between the branch's ends.
    """
    alpha = 1 / network.grid.circuits.values[outages]
    transfer = np.empty((len(outages), len(monitored)))
    own = np.empty(len(outages))
    for part in network.chunks(len(outages)):
        everywhere = network.transfer(outages[part])
        transfer[part], own[part] = everywhere[:, monitored], everywhere[np.arange(len(everywhere)), outages[part]]
    left = 1 - alpha * own
    splits = np.abs(left) < _SPLITS
    scale = np.where(splits, 0, alpha / np.where(splits, 1, left))
    itself = outages[:, None] == monitored  # the branch as a whole also loses what the circuit would have carried
    return (transfer - itself) * scale[:, None], splits


def worst_loading(
    network: Network, branches: np.ndarray, flows: np.ndarray, n_minus_1: bool, limit: float
) -> np.ndarray:
    """Each branch's highest flow / rating, over the hours of `flows` (time, branch) and, if asked, over the loss of
    any of `branches` that leaves the grid whole. Under N-1 it is exact wherever it passes `limit`."""
    rating = network.grid.rating.values[branches]
    rating = np.where(rating > 0, rating, np.inf)
    peak = np.abs(flows).max(axis=0)
    worst = peak / rating
    if n_minus_1:
        factors, _ = outage_factors(network, branches, branches)
        circuits, series = network.grid.circuits.values[branches], np.ascontiguousarray(flows.T)
        for lost, factor in enumerate(factors):
            left = rating.copy()
            left[lost] = rating[lost] * (1 - 1 / circuits[lost]) if circuits[lost] > 1 else np.inf
            suspect = np.flatnonzero((peak + np.abs(factor) * peak[lost]) / left > np.maximum(worst, limit))
            after = np.abs(series[suspect] + factor[suspect, None] * series[lost]).max(axis=1)
            worst[suspect] = np.maximum(worst[suspect], after / left[suspect])
    return worst


def flows_after(flows: np.ndarray, transfer: np.ndarray, lost: np.ndarray) -> tuple[np.ndarray, int]:
    """Flows (case, branch) once the share `lost` of each branch is out, by a low-rank update; and how many new islands
    that makes. With any, the flows hold only if each island balances.

    Losing the share α is like a transfer z between the branch's ends, with z = α (flow + z · transfer).
    """
    out = np.flatnonzero(lost)
    system = np.diag(1 / lost[out]) - transfer[np.ix_(out, out)].T
    left, values, right = np.linalg.svd(system)
    kept = values > _SPLITS
    moved = (flows[:, out] @ left[:, kept] / values[kept]) @ right[kept]
    after = flows + moved @ transfer[out]
    after[:, out] -= moved
    return after, len(out) - int(kept.sum())
