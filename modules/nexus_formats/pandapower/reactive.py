"""The reactive data of a pandapower net."""

from typing import Any

import numpy as np
import pandas as pd

from nexus_formats.reactive import with_reactive_data

# The Mvar that each kind of element takes at any voltage, and that it gives as a shunt.
_LOADS = {
    "load": "q_mvar * scaling",
    "storage": "q_mvar * scaling",
    "sgen": "-q_mvar * scaling",
    "ward": "qs_mvar",
    "xward": "qs_mvar",
    "motor": "pn_mech_mw * loading_percent / efficiency_percent * scaling * (cos_phi**-2 - 1)**0.5",
}
_SHUNTS = {
    "shunt": "-q_mvar * step * (bus_kv / vn_kv) ** 2",
    "ward": "-qz_mvar",
    "xward": "-qz_mvar",
}


def buses_with_reactive_data(
    net: Any, buses: pd.DataFrame, names: pd.Series, demand: pd.Series
) -> pd.DataFrame:
    """`names` are those of the net's buses, by their index."""

    def in_service(table: str) -> pd.DataFrame:
        frame = net[table][net[table].in_service.astype(bool)]
        bus_kv = frame.bus.map(net.bus.vn_kv)
        vn_kv = frame.get("vn_kv", bus_kv).astype(float).fillna(bus_kv)
        return frame.assign(bus_kv=bus_kv, vn_kv=vn_kv).set_axis(frame.bus.map(names))

    lowest = net.bus.reindex(columns=["min_vm_pu"]).min_vm_pu.astype(float).set_axis(names)
    parts = [lowest.where(lowest > 0).to_frame("min_voltage").assign(load=0.0, shunt=0.0)]
    for column, formulas in (("load", _LOADS), ("shunt", _SHUNTS)):
        for table, formula in formulas.items():
            if len(frame := in_service(table)):
                parts.append(frame.eval(formula).astype(float).to_frame(column))

    titles = {"vm_pu": "voltage", "min_q_mvar": "least", "max_q_mvar": "most"}
    holders = [in_service(table).reindex(columns=list(titles)) for table in ("gen", "ext_grid")]
    regulators = pd.concat([own.astype(float) for own in holders]).rename(columns=titles)
    unlimited = regulators.fillna({"least": -np.inf, "most": np.inf})
    return with_reactive_data(buses, demand, pd.concat(parts), unlimited)
