"""How far a feedback has moved, and why a loop does not settle."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from nexus.contract.interface import Interface, Variable
from nexus.planning.config import LoopConfig

# A loop stops early once its steps have grown this many times in a row, and by this factor in all.
_RUNAWAY_STEPS = 4
_RUNAWAY_FACTOR = 1e6
# The ratio of one step to the last, above which a loop is said to diverge, or to drift.
_DIVERGING = 1.05
_DRIFTING = 0.995


@dataclass(frozen=True)
class Change:
    """The movement of one variable in one iteration."""

    variable: str
    residual: float
    settled: bool
    step: np.ndarray | None = None  # new − old, where that has a meaning


def changes(old: Interface | None, new: Interface, config: LoopConfig) -> list[Change]:
    """Each tracked variable's change, the worst first."""
    found = []
    for name, spec in new.variables.items():
        before = old.data.get(name) if old else None
        after = new.data.get(name)
        if spec.tracked and (before is not None or after is not None):
            tolerance = config.tolerances.get(name, config.tolerance)
            found.append(_change(spec, before, after, tolerance))
    return sorted(found, key=lambda change: (change.settled, -change.residual))


def _change(
    spec: Variable, old: xr.DataArray | None, new: xr.DataArray | None, tolerance: float
) -> Change:
    """residual = max |new − old| / max |old|"""
    pair = _comparable(spec, old, new)
    if pair is None:
        return Change(spec.name, residual=1.0, settled=False)
    before, after = pair
    if np.array_equal(before, after):
        step = np.zeros(after.size) if spec.continuous else None
        return Change(spec.name, residual=0.0, settled=True, step=step)
    if spec.dtype in ("str", "bool"):
        return Change(spec.name, residual=1.0, settled=False)

    step = (after.astype(float) - before).ravel()
    size = np.abs(before).max() or np.abs(after).max()
    residual = float(np.abs(step).max() / size)
    if not spec.continuous:
        return Change(spec.name, residual, settled=False)
    return Change(spec.name, residual, settled=residual <= tolerance, step=step)


def _comparable(
    spec: Variable, old: xr.DataArray | None, new: xr.DataArray | None
) -> tuple[np.ndarray, np.ndarray] | None:
    """Both on the same labels. What is absent counts as the neutral value, if there is one."""
    if old is not None and new is not None:
        if spec.neutral is None:
            before, after = xr.align(old, new, join="inner")
        else:
            before, after = xr.align(old, new, join="outer", fill_value=spec.neutral)
        lost_labels = before.size < max(old.size, new.size)
        return None if lost_labels else (before.values, after.values)
    present = new if new is not None else old
    assert present is not None
    if spec.neutral is None and present.size:
        return None
    neutral = np.full_like(present.values, spec.neutral or 0)
    return (neutral, present.values) if old is None else (present.values, neutral)


class History:
    """The iterations of a loop since it was last entered."""

    def __init__(self, loop: str, config: LoopConfig) -> None:
        self._loop = loop
        self._config = config
        self._changes: list[list[Change]] = []  # by iteration, the worst first
        self._feedback_ids: list[str] = []

    def __len__(self) -> int:
        return len(self._changes)

    def add(self, moved: list[Change], feedback_id: str) -> None:
        """One more iteration."""
        self._changes.append(moved)
        self._feedback_ids.append(feedback_id)

    def _steps_of_worst(self) -> list[np.ndarray]:
        """The latest run of comparable steps of the variable that is worst now."""
        worst = self._changes[-1][0].variable
        own = [change for moved in self._changes for change in moved if change.variable == worst]
        steps: list[np.ndarray] = []
        for change in own:
            if change.step is None or (steps and steps[-1].shape != change.step.shape):
                steps = []
            if change.step is not None:
                steps.append(change.step)
        return steps

    def runs_away(self) -> bool:
        """Whether the steps have grown so steadily and so far that going on could only overflow."""
        sizes = [np.abs(step).max() for step in self._steps_of_worst()]
        if len(sizes) <= _RUNAWAY_STEPS or sizes[0] == 0:
            return False
        steadily = (np.diff(sizes)[-_RUNAWAY_STEPS:] > 0).all()
        return bool(steadily and sizes[-1] > _RUNAWAY_FACTOR * sizes[0])

    def diagnosis(self) -> str:
        """Name the variable at fault, say how it behaves, and what to try."""
        config = self._config
        worst = self._changes[-1][0]
        steps = self._steps_of_worst()
        subject = f"{config.feedback}.{worst.variable}"
        setting = f"--set loops.{self._loop}"
        more = f"{setting}.max_iterations={2 * config.max_iterations}"
        uses_aitken = config.method in ("aitken", "adaptive")
        accelerate = f"{setting}.method={'anderson' if uses_aitken else 'aitken'}"

        if worst.step is None and self._feedback_ids[-1] in self._feedback_ids[:-1]:
            return (
                f"{subject} oscillates between the same states. "
                "It is never averaged, so the module must break the tie."
            )
        if len(steps) < 3:
            return f"{subject} still changes (residual {worst.residual:.3g}). Try {more}."

        # Over two steps, so that a swing back and forth counts as one movement.
        earlier = float(np.linalg.norm(steps[-3]))
        latest = float(np.linalg.norm(steps[-1]))
        rate = (latest / earlier) ** 0.5 if earlier else float("inf")
        swings = float(steps[-1] @ steps[-2]) < 0
        if rate > _DIVERGING:
            how = "diverges, oscillating ever wider" if swings else "diverges"
            return (
                f"{subject} {how}: each step is {rate:.2g} times the last. "
                f"Try {accelerate}, or a weaker response."
            )
        if swings:
            is_damped = config.method in ("damped", "adaptive")
            damp = f"damping={config.damping / 2:g}" if is_damped else "method=damped"
            return (
                f"{subject} oscillates (residual {worst.residual:.3g}). "
                f"Try {setting}.{damp} or {accelerate}. "
                "If it jumps across a step in a module's response, only a wider tolerance helps."
            )
        pace = "converges slowly" if rate < _DRIFTING else "drifts without settling"
        return (
            f"{subject} {pace}: each step is {rate:.3g} times the last. "
            f"Try {accelerate}, or {more}."
        )
