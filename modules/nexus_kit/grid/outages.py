"""Flows after the loss of circuits."""

import numpy as np

from nexus_kit.grid.network import Network

OVERLOAD_SLACK = 1e-5
"""The share by which a schedule in single precision may pass a rating that it only reached."""

_SINGULAR = 1e-8  # below this, a pivot or a singular value means that the grid splits


def outage_factors(
    network: Network, outages: np.ndarray, monitored: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Line outage distribution factors (outage, monitored), and which outages split the grid.

        flow after = flow + factor × the outaged branch's flow

    An outage takes one circuit, which is the share α of a branch. With T the flow that a transfer
    between the branch's ends causes, factor = α T / (1 − α T_own). It is 0 if the grid splits.
    """
    alpha = 1 / network.grid.circuits.values[outages]
    transfer = np.empty((len(outages), len(monitored)))
    own_transfer = np.empty(len(outages))
    for part in network.chunks(len(outages)):
        everywhere = network.transfer(outages[part])
        transfer[part] = everywhere[:, monitored]
        own_transfer[part] = everywhere[np.arange(len(everywhere)), outages[part]]

    pivot = 1 - alpha * own_transfer
    splits = np.abs(pivot) < _SINGULAR
    scale = np.divide(alpha, pivot, out=np.zeros(len(outages)), where=~splits)
    # The branch as a whole also loses what the circuit would have carried.
    itself = outages[:, None] == monitored
    return (transfer - itself) * scale[:, None], splits


def worst_loading(
    network: Network, branches: np.ndarray, flows: np.ndarray, n_minus_1: bool, limit: float
) -> np.ndarray:
    """Each branch's highest flow / rating, over the hours of `flows` (time, branch).

    With `n_minus_1`, also over the loss of any of `branches` that leaves the grid whole. It is then
    exact wherever it passes `limit`.
    """
    rating = network.grid.flow_limits()[branches]
    peak = np.abs(flows).max(axis=0)
    worst = peak / rating
    if not n_minus_1:
        return worst

    factors, _ = outage_factors(network, branches, branches)
    circuits = network.grid.circuits.values[branches]
    series = np.ascontiguousarray(flows.T)  # (branch, time)
    for lost, factor in enumerate(factors):
        rating_left = rating.copy()
        if circuits[lost] > 1:
            rating_left[lost] *= 1 - 1 / circuits[lost]
        else:
            rating_left[lost] = np.inf  # it carries nothing any more
        # Only a branch whose bound is high enough needs a look at every hour.
        bound = (peak + np.abs(factor) * peak[lost]) / rating_left
        suspect = np.flatnonzero(bound > np.maximum(worst, limit))
        after = np.abs(series[suspect] + factor[suspect, None] * series[lost]).max(axis=1)
        worst[suspect] = np.maximum(worst[suspect], after / rating_left[suspect])
    return worst


def flows_after(
    flows: np.ndarray, transfer: np.ndarray, lost: np.ndarray
) -> tuple[np.ndarray, int]:
    """Flows (case, branch) with the share `lost` of each branch out, and the islands split off.

    Losing the share α is like a transfer z between the branch's ends, with
    z = α (flow + z · transfer). If islands split off, the flows hold only if each one balances.
    """
    out = np.flatnonzero(lost)
    system = np.diag(1 / lost[out]) - transfer[np.ix_(out, out)].T
    left, singular_values, right = np.linalg.svd(system)
    regular = singular_values > _SINGULAR
    moved = (flows[:, out] @ left[:, regular] / singular_values[regular]) @ right[regular]
    after = flows + moved @ transfer[out]
    after[:, out] -= moved
    return after, len(out) - int(regular.sum())
