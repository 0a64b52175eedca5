"""pandapower's tables and columns, by what they mean for its DC optimal power flow."""

from typing import Any

import pandas as pd

from nexus_formats.attributes import Attributes
from nexus_formats.converted import Converted
from nexus_formats.pandapower.grid import element_names

# The importer reads these, or pandapower's own conversion of the grid does.
_CARRIED = """
    name bus *_bus in_service scaling controllable slack type zone geo vn_kv demand_share critical
    p_mw min_p_mw max_p_mw ps_mw pz_mw p_?_mw step pn_mech_mw loading_percent efficiency_percent
    length_km r_ohm_per_km x_ohm_per_km c_nf_per_km max_i_ka df parallel max_loading_percent
    sn_mva sn_?v_mva vn_?v_kv vk_*percent vkr_*percent pfe_kw i0_percent shift_*degree tap_* tap2_*
    id_characteristic_table leakage_*_ratio_hv rft_pu xft_pu loss_percent loss_mw
    switch.element switch.et switch.closed switch.z_ohm
    *_cost.element *_cost.et cp0_eur cp1_eur_per_mw cp2_eur_per_mw2 points power_type
"""
_REACTIVE_AND_VOLTAGE = """
    q_* q?_mvar m??_q_* vm_* m??_vm_pu va_degree cq?_* const_?_* cos_phi* curve_style max_step
    *capability_c* g_us_per_km [gb][ft]_pu rtf_pu xtf_pu xward.r_ohm xward.x_ohm slack_weight
"""
_SHORT_CIRCUITS = """
    s_sc_* rx rx_m?? r0* x0* c0_* g0_* vk0_* vkr0_* mag0_* si0_* ???0_pu ??0_pu vector_group
    xdss_pu rdss_ohm pg_percent pt_percent power_station_* oltc [xr]n_ohm k kappa lrc_pu
    generator_type max_ik_ka current_source endtemp_degree in_ka efficiency_n_percent sn_?_mva
"""
_OTHER_STUDIES = """
    std_type coords alpha temperature_degree_celsius redispatch_*_eur_per_mw soc_percent m??_e_mwh
    gen.fcr_mw gen.frr_up_mw gen.frr_down_mw
"""
LEFT_OUT = f"{_REACTIVE_AND_VOLTAGE} {_SHORT_CIRCUITS} {_OTHER_STUDIES}"
COLUMNS = Attributes(
    harmless=f"{_CARRIED} {LEFT_OUT}",
    effects={"step_dependency_table": "Its power is in proportion to its step here"},
    defaults={"step_dependency_table": False},
)
READ_TABLES = """
    bus line trafo trafo3w impedance switch dcline gen sgen ext_grid load storage shunt ward xward
    motor asymmetric_load asymmetric_sgen poly_cost pwl_cost
""".split()  # noqa: SIM905
TABLES = Attributes(
    harmless="measurement group svc ssc *_geodata *characteristic* q_capability_* loadcases",
    effects={
        "controller": "Set points stay as stored, which is so in rundcopp too",
        "tcsc vsc vsc_* *_dc": "The power that they carry is missing, so flows and cost differ",
    },
    defaults={},
)


def warn_of_the_rest(net: Any, result: Converted) -> None:
    """Report the tables and columns that are not known to be carried over or harmless."""
    for table in READ_TABLES:
        unread = [name for name in net[table] if not COLUMNS.is_harmless(table, str(name))]
        COLUMNS.report(result, table, net[table][unread].set_axis(element_names(net, table)))
    warn_of_other_tables(net, result)
    result.notes.append(
        "pandapower's DC optimal flow does not use these, and they are left out: costs of "
        "reactive power, the highest voltages, short-circuit data, "
        "and the set points of controllable units"
    )


def warn_of_other_tables(net: Any, result: Converted) -> None:
    """Report each filled table that nothing here reads."""
    for key, frame in net.items():
        table = key.removeprefix("unread_")
        is_input = isinstance(frame, pd.DataFrame) and not key.startswith(("res_", "_"))
        if is_input and table not in READ_TABLES and not TABLES.is_harmless("net", table):
            TABLES.warn(result, "the net", table, element_names(net, key))
