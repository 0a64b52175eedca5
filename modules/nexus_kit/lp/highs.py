"""What the two ways of driving HiGHS directly share."""

from concurrent.futures import ThreadPoolExecutor, wait
from threading import current_thread, main_thread

import highspy
import numpy as np
from scipy import sparse

from nexus import ModuleError
from nexus_kit.lp.stating import NotOptimalError

_MANY_ROWS = 10_000  # a linear programme with fewer ends soon, and a thread would slow it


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
    status = highs.addRows(len(upper), lower, upper, matrix.nnz, starts, columns, matrix.data)
    require_taken(status, matrix.data, lower, upper)


def require_taken(status: highspy.HighsStatus, *numbers: np.ndarray) -> None:
    """HiGHS would go on without what it has refused, and solve another problem."""
    if status == highspy.HighsStatus.kError:
        sizes = np.abs(np.concatenate(numbers))
        largest = sizes[~np.isinf(sizes)].max(initial=0)
        raise ModuleError(
            f"HiGHS refuses a part of the problem, whose largest number is {largest:g}. "
            "Look for a value in the wrong unit, or a tiny efficiency or reactance"
        )


def run(highs: highspy.Highs, has_integers: bool = False) -> None:
    """Solve, so that Ctrl-C does not wait for the end. Python sees it only outside of HiGHS."""
    is_small = not has_integers and highs.getNumRow() < _MANY_ROWS
    # No other thread gets a signal, and each pivot's look for one would wait for the interpreter.
    if is_small or current_thread() is not main_thread():
        highs.run()
        return
    highs.HandleUserInterrupt = True
    with ThreadPoolExecutor(1) as pool:
        try:
            solving = pool.submit(_run_in_a_thread, highs)
            while wait([solving], timeout=0.1).not_done:
                pass  # a signal does not always end a longer wait
            solving.result()
        except BaseException:
            highs.cancelSolve()
            raise
    highs.HandleUserInterrupt = False  # with it, HiGHS refers to itself and is not freed


def _run_in_a_thread(highs: highspy.Highs) -> None:
    highs.run()
    highs.resetGlobalScheduler(False)  # on Windows, its workers would keep this thread from ending


def is_optimal(highs: highspy.Highs) -> bool:
    """Whether the last run ended so."""
    return highs.getModelStatus() == highspy.HighsModelStatus.kOptimal


def require_optimal(highs: highspy.Highs) -> None:
    """Raises NotOptimalError, with how the last run ended."""
    if not is_optimal(highs):
        raise NotOptimalError(highs.modelStatusToString(highs.getModelStatus()).lower())
