"""The reduction to a zonal network: a node for each zone, and a line for each border."""

from dataclasses import dataclass

import numpy as np

_LOG_RANGE = 7  # susceptances stay within a factor of about 1,000 of their start


@dataclass(frozen=True)
class Equivalent:
    """A fitted zonal network."""

    names: list[str]  # of the lines
    susceptance: np.ndarray  # (line), as a share of the largest
    ptdf: np.ndarray  # (zone, line)
    error: np.ndarray  # (line): the largest of any zone-to-zone PTDF


def fit(names: list[str], pairs: np.ndarray, true_ptdf: np.ndarray) -> Equivalent:
    """min over b > 0 of ‖PTDF(b) − true PTDF‖², where PTDF(b) = (Aᵀ b A)⁺ Aᵀ b

    `pairs` holds each line's two zones. `true_ptdf` is the full grid's, by (zone, line).
    """
    from scipy.optimize import least_squares

    zones = np.eye(len(true_ptdf))
    incidence = zones[pairs[:, 0]] - zones[pairs[:, 1]]  # A
    without_slack = np.linalg.pinv(incidence) @ incidence  # of each synchronous area
    wanted = without_slack @ true_ptdf

    def ptdf(log_susceptance: np.ndarray) -> np.ndarray:
        weighted = incidence.T * np.exp(log_susceptance)
        return np.linalg.pinv(weighted @ incidence, 1e-12, hermitian=True) @ weighted

    def misfit(log_susceptance: np.ndarray) -> np.ndarray:
        return (ptdf(log_susceptance) - wanted).ravel()

    start = np.zeros(len(pairs))
    best = least_squares(misfit, start, bounds=(-_LOG_RANGE, _LOG_RANGE), gtol=1e-14).x
    return Equivalent(
        names,
        susceptance=np.exp(best - best.max()),
        ptdf=ptdf(best),
        error=np.ptp(ptdf(best) - wanted, axis=0),
    )
