"""Ways to choose a loop's next feedback.

x is the value that was fed in, and f = g(x) − x the residual that came back.
"""

from collections.abc import Callable

import numpy as np

from nexus.contract.handover import hand_over
from nexus.contract.interface import Interface
from nexus.planning.config import LoopConfig

Strategy = Callable[[np.ndarray, np.ndarray], np.ndarray]  # from x and f to the next x

_LARGEST_WEIGHT = 100  # of Aitken's: two nearly equal residuals would give any weight at all
_MOST_HALVINGS = 30


def damped(weight: float) -> Strategy:
    """x ← x + ω f"""
    return lambda x, f: x + weight * f


def aitken(weight: float, least: float = -np.inf, most: float = _LARGEST_WEIGHT) -> Strategy:
    """x ← x + ω f, with ω ← −ω f_old · Δf / |Δf|² (Irons and Tuck's form for vectors).

    A new weight below `least` is not believed, and the last one stays.
    """
    f_old: np.ndarray | None = None

    def step(x: np.ndarray, f: np.ndarray) -> np.ndarray:
        nonlocal weight, f_old
        if f_old is not None and (f != f_old).any():
            change = f - f_old
            adapted = -weight * (f_old @ change) / (change @ change)
            if adapted and adapted > least:
                weight = float(np.clip(adapted, -_LARGEST_WEIGHT, most))
        f_old = f
        return x + weight * f

    return step


def adaptive(weight: float) -> Strategy:
    """Aitken's, between 0 and the first weight.

    Where more of x gives less back, the best weight lies there. One outside comes from a jitter in
    the response, and would throw a loop that had almost settled far off.
    """
    return aitken(weight, least=0, most=weight)


def anderson(weight: float, memory: int = 5) -> Strategy:
    """x ← x + ω f − (ΔX + ω ΔF) γ, where γ minimises |f − ΔF γ| over the last few iterations."""
    xs: list[np.ndarray] = []
    fs: list[np.ndarray] = []

    def step(x: np.ndarray, f: np.ndarray) -> np.ndarray:
        depth = min(memory, len(x))  # more secants than unknowns would only bring back stale ones
        xs[:] = [*xs[-depth:], x]
        fs[:] = [*fs[-depth:], f]
        dx = np.diff(xs, axis=0).T
        df = np.diff(fs, axis=0).T
        gamma = np.linalg.lstsq(df, f, rcond=1e-10)[0]
        return x + weight * f - (dx + weight * df) @ gamma

    return step


STRATEGIES: dict[str, Callable[[float], Strategy]] = {
    "damped": damped,
    "adaptive": adaptive,
    "aitken": aitken,
    "anderson": anderson,
}


class Mixer:
    """Applies a strategy to a feedback's continuous variables. The others pass as they came."""

    def __init__(self, config: LoopConfig) -> None:
        self._config = config
        self._strategy: Strategy | None = None
        # Variables differ in unit, so each is measured against its own size.
        self._scales: dict[str, float] = {}

    def next(self, old: Interface | None, new: Interface) -> Interface:
        """The feedback for the next iteration, after `old` went in and `new` came back."""
        before = {} if self._config.method == "plain" else _starting_values(old, new)
        if not before:
            self._strategy = None
            return new
        after = {name: new.data[name].values.astype(float) for name in before}
        if self._strategy is None or self._scales.keys() != before.keys():
            self._strategy = STRATEGIES[self._config.method](self._config.damping)
            self._scales = {
                name: float(np.abs([before[name], after[name]]).max()) or 1 for name in before
            }

        x = self._as_vector(before)
        proposal = self._strategy(x, self._as_vector(after) - x)
        # An extrapolation may leave a variable's range. Then the step is shortened.
        for _ in range(_MOST_HALVINGS):
            checked, faults = hand_over({"mixed": self._as_dataset(proposal, new)}, {})
            if not faults:
                return checked["mixed"]
            proposal = (proposal + x) / 2
        self._strategy = None
        return new

    def _as_vector(self, values: dict[str, np.ndarray]) -> np.ndarray:
        parts = [values[name].ravel() / scale for name, scale in self._scales.items()]
        return np.concatenate(parts)

    def _as_dataset(self, vector: np.ndarray, like: Interface) -> Interface:
        values = {}
        start = 0
        for name, scale in self._scales.items():
            array = like.data[name]
            values[name] = vector[start : start + array.size].reshape(array.shape) * scale
            start += array.size
        return like.replace(**values)


def _starting_values(old: Interface | None, new: Interface) -> dict[str, np.ndarray]:
    """x for each variable that can be mixed; or nothing, if the labels have changed."""
    values = {}
    for name, spec in new.variables.items():
        if not (spec.tracked and spec.continuous and name in new and new.data[name].size):
            continue
        if old is not None and name in old:
            if not all(old.labels(dim).equals(new.labels(dim)) for dim in spec.dimensions):
                return {}
            values[name] = old.data[name].values.astype(float)
        elif spec.neutral is not None:
            values[name] = np.full(new.data[name].shape, float(spec.neutral))
    return values
