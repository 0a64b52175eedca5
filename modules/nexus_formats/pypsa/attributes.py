"""PyPSA's attributes that are not carried over, and what follows from that."""

import pandas as pd

from nexus_formats.attributes import Attributes
from nexus_formats.converted import LOSSLESS, TOO_CHEAP, TOO_DEAR, Converted
from nexus_formats.pypsa.file import BY_TIME, PIECEWISE, STATIC, Network

_RESULTS = """
    p p0 p1 p2 p3 p4 q q0 q1 e mu mu_* *_opt *_piecewise *_pw marginal_price v_ang v_mag_pu status
    start_up shut_down spill state_of_charge p_dispatch p_store sub_network generator
    ?_pu ?_pu_eff maintenance maintenance_start
"""
_ONLY_IN_AC_FLOWS = """
    q_set v_mag_pu_* control g b model tap_side shunt_impedances.*
"""
# They matter only to extendable components, whose reading asks for them.
_OF_INVESTMENT = """
    ?_nom_min ?_nom_max ?_nom_mod ?_nom_set capital_cost overnight_cost discount_rate fom_cost
    terrain_factor max_growth max_relative_growth *_per_period investment_periods.*
"""
_DESCRIPTIONS = """
    name type carrier unit location color nice_name length weight lines.v_nom
    shapes.* sub_networks.* line_types.* transformer_types.*
"""
# What PyPSA-Eur and SciGRID add.
OF_PUBLIC_MODELS = """
    i_nom dc underground under_construction underwater_fraction tags voltage geometry symbol
    substation_lv substation_off project_status length_original wkt_srid_4326 from_relation ref typ
    ?_ohmkm c_nfkm cables wires osm_name operator frequency length_m i_th_max_a
"""
ONLY_IF_COMMITTABLE = """
    start_up_cost shut_down_cost stand_by_cost min_up_time min_down_time up_time_before
    down_time_before ramp_limit_start_up ramp_limit_shut_down
"""
_FREER = f"They are freer here. {TOO_CHEAP}"

ATTRIBUTES = Attributes(
    harmless=_RESULTS + _ONLY_IN_AC_FLOWS + _OF_INVESTMENT + _DESCRIPTIONS + OF_PUBLIC_MODELS,
    effects={
        f"committable {ONLY_IF_COMMITTABLE}": f"They start freely here. {TOO_CHEAP}",
        "maintainable maintenance_*": f"They are never out for maintenance here. {TOO_CHEAP}",
        "e_sum_min e_sum_max p_init ramp_limit_up ramp_limit_down v_ang_min v_ang_max": _FREER,
        "p_set e_set p_dispatch_set p_store_set state_of_charge_set": _FREER,
        "marginal_cost marginal_cost_quadratic marginal_cost_storage spill_cost": (
            "Their use is priced differently here, so dispatch and cost differ"
        ),
        "standing_loss": LOSSLESS,
        "generators.efficiency": "Their emissions follow the fixed efficiency here",
        "efficiency efficiency_* ?_min_pu ?_max_pu": (
            "A fixed value holds in all hours here, so dispatch and cost differ"
        ),
        "links.bus? links.efficiency?": "What they take or give at further buses is missing",
        "delay* cyclic_delay*": "They deliver at once here, so flows and cost differ",
        "phase_shift_min phase_shift_max": f"Their angle is fixed here. {TOO_DEAR}",
        "sign": "Their power counts as given, in MW, so dispatch and cost differ",
    },
    defaults={
        "*cost* min_*_time down_time_before standing_loss delay* committable maintainable": 0,
        "maintenance_duration phase_shift_m??": 0,
        "up_time_before cyclic_delay* efficiency* sign maintenance_pu maintenance_events": 1,
    },
)
WHOLE_KINDS = ("global_constraints", "processes")
"""Kinds of component that get one warning, and none for each attribute."""


def warn_of_the_rest(network: Network, result: Converted) -> None:
    """Report all that the file holds and the importer has not asked for."""
    _warn_of_whole_kinds(network, result)
    for kind, frame in network.static.items():
        if kind in WHOLE_KINDS:
            continue
        frame = frame[network.table(kind, active=True).active]
        unread = [name for name in frame if (kind, name, STATIC) not in network.used]
        idle = [name for name in unread if name in ONLY_IF_COMMITTABLE.split()]
        is_committable = frame.get("committable", pd.Series(False, frame.index)).astype(bool)
        frame = frame.assign(**{name: frame[name].where(is_committable) for name in idle})
        ATTRIBUTES.report(result, kind, frame[unread])
    for how, frames in ((BY_TIME, network.dynamic), (PIECEWISE, network.piecewise)):
        for (kind, name), frame in frames.items():
            if (kind, name, how) in network.used or ATTRIBUTES.is_harmless(kind, name):
                continue
            names = frame.columns[frame.notna().any()].unique(0)
            ATTRIBUTES.warn(result, kind, name, names, how)


def _warn_of_whole_kinds(network: Network, result: Converted) -> None:
    result.warn(
        "processes are left out",
        network.table("processes").index,
        "What they take from the grid, or give to it, is missing",
    )
