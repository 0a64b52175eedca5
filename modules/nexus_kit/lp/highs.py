"""What the two ways of driving HiGHS directly share."""

import highspy
import numpy as np
from scipy import sparse

from nexus_kit.lp.stating import NotOptimalError


def quiet_highs() -> highspy.Highs:
    """An empty problem that prints nothing."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    return highs


def add_rows(
    highs: highspy.Highs, matrix: sparse.csr_array, lower: np.ndarray, upper: np.ndarray
) -> None:
    """lower ≤ matrix · x ≤ upper"""
    starts = matrix.indptr[:-1].astype(np.int32)
    columns = matrix.indices.astype(np.int32)
    highs.addRows(len(upper), lower, upper, matrix.nnz, starts, columns, matrix.data)


def is_optimal(highs: highspy.Highs) -> bool:
    """Whether the last run ended so."""
    return highs.getModelStatus() == highspy.HighsModelStatus.kOptimal


def require_optimal(highs: highspy.Highs) -> None:
    """Raises NotOptimalError, with how the last run ended."""
    if not is_optimal(highs):
        raise NotOptimalError(highs.modelStatusToString(highs.getModelStatus()).lower())
