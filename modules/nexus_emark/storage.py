"""The pump heuristic (algorithm 3, lines 20 to 36), for all storage."""

import numpy as np

DISCHARGE_HOURS, CHARGE_HOURS = 4, 5
LOWEST, HIGHEST = 0.05, 0.95  # share full


def daily_windows(residual_demand: np.ndarray, peak: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One day's (hour, zone) shares of the energy to discharge, and of that to charge. Discharging hours come first."""
    hours = len(residual_demand)
    rank = np.argsort(np.argsort(residual_demand, axis=0, kind="stable"), axis=0)
    discharging = np.minimum(DISCHARGE_HOURS + peak.sum(axis=0), hours)
    charging = np.minimum(CHARGE_HOURS + (residual_demand < 0).sum(axis=0), hours - discharging)
    return (rank >= hours - discharging) / discharging, (rank < charging) / np.maximum(charging, 1)


def daily_energy(level: np.ndarray, size: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What may leave the reservoir in a day, and what may enter it."""
    return np.maximum(level - LOWEST * size, 0), np.maximum(HIGHEST * size - level, 0)
