"""The whole assessment: the samples, what the reserves buy, and the capacity credits."""

import math
from functools import partial

import numpy as np

from nexus import InputError, warn
from nexus.messages import listing, suggest
from nexus_adequacy.credit import subject_of, with_credits
from nexus_adequacy.estimates import estimated, standard_error
from nexus_adequacy.options import MOST_SAMPLES, USUAL_SAMPLES, Options
from nexus_adequacy.sampling import Sampler, Samples, sampler_of
from nexus_adequacy.study import Study, Variation
from nexus_interfaces import Adequacy, Demand, Grid, Investments, MarketDesign
from nexus_interfaces.arrays import to_year
from nexus_kit.options import SpotOptions

_LEAST_SHORT_SAMPLES = 30  # fewer give no error that can be trusted to stop on


def assessed(
    grid: Grid, fleet: Investments, demand: Demand, design: MarketDesign, options: Options
) -> Adequacy:
    """`grid`, `demand` and `design` are the scenario's."""
    study = Study(grid, fleet, demand, design, options.seed)
    subjects = {name: subject_of(study, name) for name in options.credit}
    targets = _targets(grid, options)
    _warn_of_data(study)
    in_all = MOST_SAMPLES if options.precision else USUAL_SAMPLES
    draws = options.draws or (math.ceil(in_all / len(study.weather_years)) if study.can_fail else 1)
    is_precise = partial(_is_precise, grid, options.precision) if options.precision else None

    with sampler_of(study, options.scheduler) as sampler:
        samples = sampler.samples(Variation(), draws if study.can_fail else 1, is_precise)
        if is_precise and study.can_fail and not is_precise(samples):
            warn(f"after {draws:,} draws, the EENS has not reached its precision. Raise draws")
        adequacy = estimated(study, samples, draws)
        adequacy = _with_reserves(adequacy, sampler, samples)
        adequacy = with_credits(adequacy, sampler, samples, subjects)
    if not targets:
        return adequacy
    held = Adequacy(adequacy.data.assign_coords(held_zone=np.array(list(targets), str)))
    return held.replace(
        lole_target=np.array(list(targets.values())) / to_year(fleet.labels("time"))
    )


def _targets(grid: Grid, options: Options) -> dict[str, float]:
    targets = options.lole_target
    if not isinstance(targets, dict):
        return {} if targets is None else {grid.focus_zone: targets}
    zones = grid.labels("zone")
    for name in sorted(set(targets) - set(zones)):
        raise InputError(f"lole_target: {name!r} is no zone. {suggest(name, zones)}")
    return dict(sorted(targets.items()))


def _is_precise(grid: Grid, precision: float, samples: Samples) -> bool:
    energy = samples.energy[..., grid.labels("zone").get_loc(grid.focus_zone)]
    if np.count_nonzero(energy) < _LEAST_SHORT_SAMPLES:
        return False
    return bool(standard_error(energy, can_fail=True) <= precision * energy.mean())


def _with_reserves(adequacy: Adequacy, sampler: Sampler, base: Samples) -> Adequacy:
    """The same draws once more without each kind of reserve."""
    fleet = sampler.study.fleet
    plants = fleet.reserve_plants()
    variations = {}
    if fleet.capacity.values[plants].any():
        variations["strategic reserve"] = Variation(without_units=tuple(plants.tolist()))
    if "hydro_reserve" in fleet:
        variations["hydro reserve"] = Variation(without_hydro_reserve=True)
    if not variations:
        return adequacy
    draws = base.energy.shape[1]
    bought = [sampler.samples(own, draws).energy - base.energy for own in variations.values()]
    return Adequacy(adequacy.data.assign_coords(reserve=np.array(list(variations), str))).replace(
        eens_bought=[own.mean(axis=(0, 1)) for own in bought],
        eens_bought_error=[standard_error(own, sampler.study.can_fail) for own in bought],
    )


def _warn_of_data(study: Study) -> None:
    """Of what would make the system look safer, or less safe, than it is."""
    fleet = study.fleet
    grid = study.grid
    if not study.can_fail:
        warn("no unit or link has a forced_outage_rate, so nothing fails in the assessment")
    cap = SpotOptions.model_fields["price_cap"].default * float(fleet.data.get("eur_rate", 1))
    if len(dear := fleet.labels("unit")[(fleet.cost.values >= cap) & (fleet.capacity.values > 0)]):
        warn(
            f"{listing(dear)} cost {cap:,.0f} a MWh or more, and count as supply. If they stand "
            "for load shedding, take them out with scenario.drop"
        )
    is_inside = grid.zones_of(grid.link_from) == grid.zones_of(grid.link_to)
    if len(
        idle := grid.labels("link")[
            is_inside & (np.asarray(grid.data.get("link_outage_rate", 0)) > 0)
        ]
    ):
        warn(f"the outages of {listing(idle)} have no effect, as each zone is one node here")
    if "block_price" in study.design:
        warn("the table block_bids does not count as supply in the assessment")
