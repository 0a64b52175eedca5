"""The data of a PyPSA network's committable generators."""

import numpy as np
import pandas as pd

from nexus_formats.converted import LEAST_MW, ONLY_IN_COMMITMENT, TOO_DEAR, Converted
from nexus_formats.pypsa.attributes import ATTRIBUTES
from nexus_formats.pypsa.file import Network
from nexus_formats.pypsa.time import Timeline

_DEFAULTS = {
    "start_up_cost": 0.0,
    "shut_down_cost": 0.0,
    "stand_by_cost": 0.0,
    "min_up_time": 0.0,
    "min_down_time": 0.0,
    "up_time_before": 1.0,
    "down_time_before": 0.0,
    "p_init": np.nan,
    "ramp_limit_start_up": 1.0,
    "ramp_limit_shut_down": 1.0,
    "p_nom_mod": 0.0,
}
_TIMES = ["min_up_time", "min_down_time", "up_time_before", "down_time_before"]
_DIFFERS = "Dispatch and cost differ"


def commitment_columns(
    network: Network,
    result: Converted,
    generators: pd.DataFrame,
    most: pd.DataFrame,
    hours: Timeline,
) -> pd.DataFrame:
    """Those of the table units. `most` is MW by (snapshot, generator)."""
    generators = generators[generators.committable]
    if generators.empty:
        return pd.DataFrame()
    given = network.table("generators", **_DEFAULTS)
    has_start = given.p_init.notna() & ~given.index.isin(generators.index)
    ATTRIBUTES.warn(result, "generators", "p_init", given.index[has_start])
    given = given.loc[generators.index, list(_DEFAULTS)]
    given = given.fillna(_DEFAULTS)
    result.market = "commitment"
    result.warn(
        "committable generators, with their least output, least times and start costs",
        generators.index,
        ONLY_IN_COMMITMENT,
    )
    given = _in_hours(result, _with_one_past(result, given), hours)
    result.warn(
        "committable generators with a p_nom_mod, which start and stop as a whole here",
        given.index[(given.p_nom_mod > 0) & (given.p_nom_mod != generators["size"])],
        f"PyPSA commits each module. {TOO_DEAR}",
    )
    least = network.dense("generators", generators.p_min_pu).clip(lower=0) * generators.nominal
    most = most[generators.index]
    result.warn(
        "committable generators that an outage stops here, at any output",
        generators.index[((most == 0) & ((least == 0) | (given.ramp_limit_shut_down < 1))).any()],
        f"PyPSA lets them stay on if p_min_pu is 0, and keeps ramp_limit_shut_down. {_DIFFERS}",
    )
    # Ours is a share of what is available, of a capacity that is at least p_nom if that varies.
    share = (least / most).where(most > 0)
    result.warn(
        "committable generators whose p_min_pu is no fixed share of p_max_pu, of which the least "
        "holds",
        generators.index[share.max() - share.min() > 1e-9],
        _DIFFERS,
    )
    capacity = most.max().mask(most.nunique() > 1, np.maximum(most.max(), generators.nominal))
    stable = share.min().fillna(0).clip(upper=1) * capacity

    limits = given[["ramp_limit_start_up", "ramp_limit_shut_down"]].mul(generators.nominal, axis=0)
    result.warn(
        "committable generators that cannot reach p_min_pu in a start or leave it in a stop",
        generators.index[limits.min(axis=1) < stable - LEAST_MW],
        f"Here they can. {_DIFFERS}",
    )
    ramps = generators[["ramp_limit_up", "ramp_limit_down"]].mul(generators.nominal, axis=0)
    result.warn(
        "committable generators whose limit in a start or a stop exceeds p_min_pu and a ramp",
        generators.index[(limits - ramps.to_numpy()).max(axis=1) > stable + LEAST_MW],
        "PyPSA then also forces a higher output before a stop or in a start, and we do not",
    )
    limits = limits.clip(lower=stable.clip(lower=LEAST_MW), axis=0)
    long_off = given.min_down_time.clip(lower=1)
    hours_off = given.down_time_before.where(given.down_time_before > 0, long_off)
    return pd.DataFrame(
        {
            "stable_mw": stable,
            "start_cost": given.start_up_cost,
            "stop_cost": given.shut_down_cost,
            "no_load_cost": given.stand_by_cost,
            "min_up_h": given.min_up_time,
            "min_down_h": given.min_down_time,
            "initial_h": given.up_time_before.where(given.up_time_before > 0, -hours_off),
            "initial_mw": (given.p_init * generators.sign).where(given.up_time_before > 0),
            "start_mw": limits.ramp_limit_start_up,
            "stop_mw": limits.ramp_limit_shut_down,
        }
    )


def _with_one_past(result: Converted, given: pd.DataFrame) -> pd.DataFrame:
    """PyPSA's up_time_before is 1 unless it is set, so a down_time_before often clashes with it."""
    clashes = (given.up_time_before > 0) & (given.down_time_before > 0)
    result.warn(
        "committable generators with a down_time_before and an up_time_before, which count as off",
        given.index[clashes],
        "PyPSA's first start or stop may differ. Set up_time_before to 0, as its default is 1",
    )
    return given.assign(up_time_before=given.up_time_before.mask(clashes, 0))


def _in_hours(result: Converted, given: pd.DataFrame, hours: Timeline) -> pd.DataFrame:
    """PyPSA's least times count snapshots."""
    if hours.is_hourly:
        return given
    result.warn(
        f"committable generators, whose times count snapshots of {hours.snapshot_hours:.3g} hours",
        given.index,
        f"They are turned into whole hours, and units may switch in any hour. {_DIFFERS}",
    )
    least_one = given[_TIMES].clip(lower=[1, 1, 0, 0], axis=1)
    return given.assign(**np.ceil((least_one * hours.snapshot_hours).round(9)))
