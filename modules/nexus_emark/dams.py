"""The dam heuristic (algorithm 3, lines 2 to 19), and what a dam's water can carry. Energy is in MWh stored."""

import numpy as np


def peak_hours(residual_demand: np.ndarray, share: float) -> np.ndarray:
    """(time, zone): whether the hour is in the top `share` of its zone's residual demand."""
    return (residual_demand > np.quantile(residual_demand, 1 - share, axis=0)) | (share == 1)


def even_release(level: np.ndarray, target: np.ndarray, inflow_to_come: np.ndarray, hours_left: int) -> np.ndarray:
    """(level − month-end target + inflow still to come) / hours left"""
    return np.maximum(level - target + inflow_to_come, 0) / hours_left


def water_needed(target: np.ndarray, firm: np.ndarray, inflow: np.ndarray, size: np.ndarray) -> np.ndarray:
    """The least level at each hour's end from which every later `firm` release, and then the target, can be met."""
    need, drain = np.empty(inflow.shape), firm - inflow
    need[-1] = target
    for hour in range(len(need) - 1, 0, -1):
        np.minimum(np.maximum(need[hour] + drain[hour], 0), size, out=need[hour - 1])
    return need


def deliverable(wanted: np.ndarray, level: np.ndarray, inflow: np.ndarray, size: np.ndarray) -> np.ndarray:
    """The largest constant release, up to `wanted`, that never empties the reservoir. What overflows is lost."""

    def lasts(release: np.ndarray, dams: np.ndarray) -> np.ndarray:
        gained = np.cumsum(inflow[:, dams] - release, axis=0)
        return (gained + np.minimum(level[dams], size[dams] - np.maximum.accumulate(gained))).min(axis=0) >= 0

    short = np.flatnonzero(~lasts(wanted, np.arange(len(wanted))))
    low, high = np.zeros(len(short)), wanted[short]
    for _ in range(40 if len(short) else 0):
        middle = (low + high) / 2
        fine = lasts(middle, short)
        low, high = np.where(fine, middle, low), np.where(fine, high, middle)
    result = wanted.copy()
    result[short] = low
    return result
