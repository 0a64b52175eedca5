"""Ways to choose a loop's next feedback, from the value fed in (x) and the residual f = g(x) − x that came back."""

from collections.abc import Callable

import numpy as np

from nexus.config import LoopConfig
from nexus.handover import hand_over
from nexus.interface import Interface

Strategy = Callable[[np.ndarray, np.ndarray], np.ndarray]


def damped(weight: float) -> Strategy:
    """x ← x + ω f"""
    return lambda x, f: x + weight * f


def aitken(weight: float) -> Strategy:
    """x ← x + ω f, with ω ← −ω f_old · Δf / |Δf|² (Irons and Tuck's form for vectors)."""
    last: np.ndarray | None = None

    def step(x: np.ndarray, f: np.ndarray) -> np.ndarray:
        nonlocal weight, last
        if last is not None and (change := f - last).any():
            weight = float(np.clip(-weight * (last @ change) / (change @ change), -100, 100)) or weight
        last = f
        return x + weight * f

    return step


def anderson(weight: float, memory: int = 5) -> Strategy:
    """x ← x + ω f − (ΔX + ω ΔF) γ, where γ minimises |f − ΔF γ| over the last few iterations."""
    xs: list[np.ndarray] = []
    fs: list[np.ndarray] = []

    def step(x: np.ndarray, f: np.ndarray) -> np.ndarray:
        depth = min(memory, len(x))  # more secants than unknowns would only bring back stale ones
        xs[:], fs[:] = [*xs[-depth:], x], [*fs[-depth:], f]
        dx, df = np.diff(xs, axis=0).T, np.diff(fs, axis=0).T
        gamma = np.linalg.lstsq(df, f, rcond=1e-10)[0]
        return x + weight * f - (dx + weight * df) @ gamma

    return step


STRATEGIES: dict[str, Callable[[float], Strategy]] = {"damped": damped, "aitken": aitken, "anderson": anderson}


class Mixer:
    """Applies a strategy to the continuous variables of a feedback. The others pass as they came."""

    def __init__(self, config: LoopConfig) -> None:
        self._config = config
        self._strategy: Strategy | None = None
        self._scales: dict[str, float] = {}

    def next(self, old: Interface | None, new: Interface) -> Interface:
        before = self._starting_values(old, new) if self._config.method != "plain" else {}
        if not before:
            self._strategy = None
            return new
        after = {name: new.data[name].values.astype(float) for name in before}
        if self._strategy is None or self._scales.keys() != before.keys():
            self._strategy = STRATEGIES[self._config.method](self._config.damping)
            # Variables differ in unit, so each is measured against its own size.
            self._scales = {key: float(max(np.abs(before[key]).max(), np.abs(after[key]).max())) or 1 for key in before}
        x, result = self._flat(before), self._flat(after)
        proposal = self._strategy(x, result - x)
        for _ in range(30):  # an extrapolation may leave a variable's range; then shorten the step
            checked, faults = hand_over({"mixed": self._unflat(proposal, new)}, {})
            if not faults:
                return checked["mixed"]
            proposal = (proposal + x) / 2
        self._strategy = None
        return new

    @staticmethod
    def _starting_values(old: Interface | None, new: Interface) -> dict[str, np.ndarray]:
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

    def _flat(self, values: dict[str, np.ndarray]) -> np.ndarray:
        return np.concatenate([values[name].ravel() / scale for name, scale in self._scales.items()])

    def _unflat(self, vector: np.ndarray, like: Interface) -> Interface:
        parts = np.split(vector, np.cumsum([like.data[name].size for name in self._scales])[:-1])
        pairs = zip(self._scales.items(), parts, strict=True)
        return like.replace(**{name: part.reshape(like.data[name].shape) * scale for (name, scale), part in pairs})
