"""The reduction to a zonal network: a node for each zone, and a line for each border."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares


@dataclass(frozen=True)
class Equivalent:
    names: list[str]
    susceptance: np.ndarray  # as a share of the largest
    ptdf: np.ndarray  # (zone, line)
    error: np.ndarray  # for each line, the largest of any zone-to-zone PTDF


def fit(names: list[str], pairs: np.ndarray, wanted: np.ndarray) -> Equivalent:
    """min over b > 0 of ‖PTDF(b) − the full grid's zonal PTDFs on the borders‖², where PTDF(b) = (Aᵀ b A)⁺ Aᵀ b"""
    incidence = np.eye(len(wanted))[pairs[:, 0]] - np.eye(len(wanted))[pairs[:, 1]]
    centred = np.linalg.pinv(incidence) @ incidence  # takes out each synchronous area's slack bus

    def ptdf(log_b: np.ndarray) -> np.ndarray:
        weighted = incidence.T * np.exp(log_b)
        return np.linalg.pinv(weighted @ incidence, 1e-12, hermitian=True) @ weighted

    found = least_squares(
        lambda log_b: (ptdf(log_b) - centred @ wanted).ravel(), np.zeros(len(pairs)), bounds=(-7, 7), gtol=1e-14
    ).x
    return Equivalent(names, np.exp(found - found.max()), ptdf(found), np.ptp(ptdf(found) - centred @ wanted, axis=0))
