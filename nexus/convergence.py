"""How far a feedback has moved, and why a loop does not settle."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from nexus.config import LoopConfig
from nexus.interface import Interface, Variable

_RUNAWAY = 1e6


@dataclass(frozen=True)
class Change:
    """The movement of one variable in one iteration."""

    variable: str
    residual: float
    settled: bool
    step: np.ndarray | None = None  # new − old, where that has a meaning


def changes(old: Interface | None, new: Interface, config: LoopConfig) -> list[Change]:
    """Each tracked variable's change, the worst first."""
    found = [
        _change(
            spec, old.data.get(name) if old else None, new.data.get(name), config.tolerances.get(name, config.tolerance)
        )
        for name, spec in new.variables.items()
        if spec.tracked and (name in new or (old and name in old))
    ]
    return sorted(found, key=lambda change: (change.settled, -change.residual))


def _change(spec: Variable, old: xr.DataArray | None, new: xr.DataArray | None, tolerance: float) -> Change:
    """residual = max |new − old| / max |old|. What is absent counts as the variable's neutral value."""
    pair = _comparable(spec, old, new)
    if pair is None:
        return Change(spec.name, 1.0, False)
    before, after = pair
    if np.array_equal(before, after):
        return Change(spec.name, 0.0, True, np.zeros(after.size) if spec.continuous else None)
    if spec.dtype in ("str", "bool"):
        return Change(spec.name, 1.0, False)
    step = (after.astype(float) - before).ravel()
    residual = float(np.abs(step).max() / (np.abs(before).max() or np.abs(after).max()))
    return Change(spec.name, residual, spec.continuous and residual <= tolerance, step if spec.continuous else None)


def _comparable(
    spec: Variable, old: xr.DataArray | None, new: xr.DataArray | None
) -> tuple[np.ndarray, np.ndarray] | None:
    if old is not None and new is not None:
        left, right = xr.align(
            old, new, join="inner" if spec.neutral is None else "outer", fill_value=spec.neutral or 0
        )
        return (left.values, right.values) if left.size >= max(old.size, new.size) else None
    present = new if new is not None else old
    assert present is not None
    if spec.neutral is None and present.size:
        return None
    neutral = np.full_like(present.values, spec.neutral or 0)
    return (neutral, present.values) if old is None else (present.values, neutral)


def _steps(history: Sequence[list[Change]], variable: str) -> list[np.ndarray]:
    """The variable's latest run of comparable steps."""
    steps: list[np.ndarray] = []
    for change in (change for iteration in history for change in iteration if change.variable == variable):
        if change.step is None or (steps and steps[-1].shape != change.step.shape):
            steps = []
        if change.step is not None:
            steps.append(change.step)
    return steps


def runs_away(history: Sequence[list[Change]]) -> bool:
    """Whether the steps have grown so steadily and so far that going on could only overflow."""
    sizes = [np.abs(step).max() for step in _steps(history, history[-1][0].variable)]
    return len(sizes) > 4 and bool((np.diff(sizes[-5:]) > 0).all() and sizes[-1] > _RUNAWAY * sizes[0] > 0)


def diagnose(name: str, config: LoopConfig, history: Sequence[list[Change]], outputs: Sequence[str]) -> str:
    """Name the variable at fault, say how it behaves, and what to try."""
    worst = history[-1][0]
    subject = f"{config.feedback}.{worst.variable}"
    steps = _steps(history, worst.variable)[-4:]
    more = f"--set loops.{name}.max_iterations={2 * config.max_iterations}"
    if worst.step is None and outputs[-1] in outputs[:-1]:
        return f"{subject} oscillates between the same states. It is never averaged, so the module must break the tie."
    if len(steps) < 3:
        return f"{subject} still changes (residual {worst.residual:.3g}). Try {more}."
    sizes = [float(np.linalg.norm(step)) for step in steps]
    rate = (sizes[-1] / sizes[-3]) ** 0.5 if sizes[-3] else float("inf")
    swings = float(steps[-1] @ steps[-2]) < 0
    other = "anderson" if config.method == "aitken" else "aitken"
    accelerate = f"--set loops.{name}.method={other}"
    if rate > 1.05:
        how = "diverges, oscillating ever wider" if swings else "diverges"
        return f"{subject} {how}: each step is {rate:.2g} times the last. Try {accelerate}, or a weaker response."
    if swings:
        damp = f"damping={config.damping / 2:g}" if config.method == "damped" else "method=damped"
        return (
            f"{subject} oscillates (residual {worst.residual:.3g}). Try --set loops.{name}.{damp} or {accelerate}. "
            "If it jumps across a step in a module's response, only a wider tolerance helps."
        )
    pace = "converges slowly" if rate < 0.995 else "drifts without settling"
    return f"{subject} {pace}: each step is {rate:.3g} times the last. Try {accelerate}, or {more}."
