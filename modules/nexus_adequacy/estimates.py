"""From the samples to the dataset `adequacy`."""

import numpy as np

from nexus_adequacy.sampling import Samples
from nexus_adequacy.study import OWN_WEATHER, Study
from nexus_interfaces import Adequacy
from nexus_interfaces.arrays import share

_ONE_SIDED_95 = 1.645  # standard errors
_DOUBT = 0.05
_UNSEEN_HOURS = 24  # that a kind of year is taken to be short for, if no sample has shown it


def standard_error(values: np.ndarray, can_fail: bool) -> np.ndarray:
    """Of the mean over the first two axes, (weather year, draw).

    Every weather year is simulated, so only the outages are sampled. With one draw, the spread
    between the years stands in, which is wider; and with one sample, its own size does.
    """
    years, draws = values.shape[:2]
    if not can_fail:
        return np.zeros(values.shape[2:])
    if draws > 1:
        return np.sqrt(values.var(axis=1, ddof=1).mean(axis=0) / (years * draws))
    return values[:, 0].std(axis=0, ddof=1) / years**0.5 if years > 1 else np.abs(values[0, 0])


def estimated(study: Study, samples: Samples, draws: int) -> Adequacy:
    """Where nothing can fail, the one draw that was simulated stands for all `draws`."""
    count = samples.hours[..., 0].size
    chance = (1 - _DOUBT ** (1 / count)) * study.can_fail  # of a year that no sample has shown
    unseen_hours = chance * min(_UNSEEN_HOURS, len(study.fleet.labels("time")))
    peak = np.max([tally.peak for tally in samples.rounds[0]], axis=0)
    values: dict[str, np.ndarray] = {}
    for name, short, by_sample, unseen in (
        ("lole", "hours", samples.hours, unseen_hours),
        ("eens", "energy", samples.energy, unseen_hours * peak),
    ):
        mean = by_sample.mean(axis=(0, 1))
        error = standard_error(by_sample, study.can_fail)
        by_sample = by_sample if study.can_fail else by_sample.repeat(draws, axis=1)
        values |= {
            name: mean,
            f"{name}_error": error,
            f"{name}_upper": np.where(mean > 0, mean + _ONE_SIDED_95 * error, unseen),
            f"{name}_p95": np.quantile(by_sample, 0.95, axis=(0, 1)),
            f"{name}_by_time": samples.mean(f"{short}_by_time").reshape(12, 24, -1),
            f"sample_{short}": by_sample,
        }
    events = samples.mean("events")
    events = events[: np.flatnonzero(events.any(axis=1)).max(initial=0) + 1]
    coords = {
        "zone": study.grid.labels("zone"),
        "weather_year": np.array(study.weather_years, str),
        "draw": np.arange(values["sample_hours"].shape[1]) + 1,
        "month": np.arange(1, 13),
        "hour": np.arange(24),
        "length": np.arange(len(events)) + 1,
        "profile": study.fleet.labels("profile"),
    }
    adequacy = Adequacy.build(
        coords,
        **values,
        events=events.sum(axis=0),
        event_hours=share(values["lole"], events.sum(axis=0)),
        events_by_length=events,
        profile_when_short=share(samples.mean("profile_sums"), values["lole"]),
    )
    return _with_worst_event(adequacy, study, samples)


def _with_worst_event(adequacy: Adequacy, study: Study, samples: Samples) -> Adequacy:
    """That of the focus zone, if it has any."""
    named = [
        own for tallies in samples.rounds for own in zip(study.weather_years, tallies, strict=True)
    ]
    year, tally = max(named, key=lambda own: tuple(own[1].worst[:2]))
    _, mwh, draw, first = tally.worst
    if not mwh:
        return adequacy
    time = study.fleet.labels("time")[int(first) :][: tally.worst_tables.shape[1]]
    names = ("worst_demand", "worst_supply", "worst_outages", "worst_shed")
    weather = "" if year == OWN_WEATHER else f" in the weather of {year}"
    return Adequacy(adequacy.data.assign_coords(event_time=time.values)).replace(
        worst_sample=f"draw {int(draw) + 1}{weather}",
        **dict(zip(names, tally.worst_tables, strict=True)),
    )
