"""From an assessment to the firm capacity that the next plan must have."""

import numpy as np

from nexus import InputError
from nexus_interfaces import Adequacy, FirmCapacity, Grid, Investments
from nexus_interfaces.arrays import share

_AIM = 0.93  # of the target, so that a step that falls a little short still meets it
_NEAR_ENOUGH = 0.85  # of the target. Below that, more has been built than the standard needs
_MOST_LOWERINGS = 4  # whole blocks can make any nearer result impossible
_RAREST = 0.02  # of the target: the LOLE to aim at, where the target is 0
_DURATIONS = np.array([0, 1, 2, 3, 4, 6, 8, 12, 24, 48, 168])
_NOISE_MW = 1e-2


def next_requirement(
    adequacy: Adequacy, grid: Grid, fleet: Investments, last: FirmCapacity | None
) -> FirmCapacity:
    """It is the `last` one again once the standard holds, or once no more can be built.

    Shortfalls are about exponentially distributed, with the mean depth EENS / LOLE. So

        further firm MW = depth × ln(LOLE / aim)
    """
    if "lole_target" not in adequacy:
        raise InputError("it needs a standard to hold. Set adequacy.lole_target, for example to 3")
    zones = adequacy.labels("held_zone")
    own = Adequacy(adequacy.data.sel(zone=zones.values))
    target = adequacy.lole_target.values
    lole = own.lole.values
    fresh = _with_credits(own)
    last = last or fresh
    required = last.required.values
    has = fleet.capacity.values @ last.credits(grid, fleet)
    is_too_high = (lole > target) & (has > required - _NOISE_MW)
    is_too_low = (lole < _NEAR_ENOUGH * target) & (required > 0)
    is_too_low &= (has < required + _NOISE_MW) & (last.lowerings.values < _MOST_LOWERINGS)
    if not (is_too_high | is_too_low).any():
        return last

    aim = np.where(target > 0, _AIM * target, _RAREST * lole)
    with np.errstate(divide="ignore", invalid="ignore"):
        step = share(own.eens.values, lole) * np.log(lole / aim)
    back = -np.abs(last.step.values) / 2
    step = np.where(is_too_low, np.fmax(np.where(lole > 0, step, back), back), step)

    # What is built changes which hours are short, so the credits move halfway to the new ones.
    credits = {
        name: np.where(is_too_high, (last.data[name] + fresh.data[name]) / 2, last.data[name])
        for name in ("profile_credit", "duration_credit")
    }
    moved = last.replace(**credits)
    wanted = np.maximum(fleet.capacity.values @ moved.credits(grid, fleet) + step, 0)
    changes = is_too_high | is_too_low
    return moved.replace(
        required=np.where(changes, wanted, required),
        step=np.where(changes, step, last.step),
        lowerings=last.lowerings.values + is_too_low,
    )


def _with_credits(adequacy: Adequacy) -> FirmCapacity:
    """A further MW saves as much EENS as it gives in the short hours. It requires nothing yet."""
    events = adequacy.events_by_length.values  # (length, zone)
    length = adequacy.labels("length").to_numpy()
    covered = np.minimum(_DURATIONS[:, None], length) @ events
    coords = {"zone": adequacy.labels("zone"), "profile": adequacy.labels("profile")}
    return FirmCapacity.build(
        coords | {"duration": _DURATIONS},
        required=0.0,
        profile_credit=adequacy.profile_when_short.values,
        duration_credit=share(covered, length @ events),
        step=0.0,
        lowerings=0.0,
    )
