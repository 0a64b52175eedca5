"""A load flow's reactive data, as columns of the table `buses`."""

import numpy as np
import pandas as pd

from nexus_formats.converted import UNLIMITED_MW


def with_reactive_data(
    buses: pd.DataFrame, demand: pd.Series, at_buses: pd.DataFrame, regulators: pd.DataFrame
) -> pd.DataFrame:
    """All are indexed by the bus's name, and may repeat it.

    Args:
        buses: The table so far.
        demand: In MW.
        at_buses: The Mvar that each takes as `load` and gives as `shunt`, and its `min_voltage`.
        regulators: The `voltage` that each generator holds, from `least` to `most` Mvar.
    """
    names = buses.bus

    def by_bus(values: pd.Series, how: str = "sum") -> np.ndarray:
        return values.astype(float).groupby(level=0).agg(how).reindex(names).to_numpy()

    mw = np.nan_to_num(by_bus(demand))
    mvar = np.nan_to_num(by_bus(at_buses.load))
    columns = {
        "q_per_p": np.divide(mvar, mw, out=np.zeros(len(mw)), where=mw > 0),
        "load_mvar": np.where((mw > 0) | (mvar == 0), np.nan, mvar),
        "shunt_mvar": pd.Series(by_bus(at_buses.shunt)).replace(0, np.nan).to_numpy(),
        "q_min_mvar": np.nan_to_num(by_bus(regulators.least.clip(lower=-UNLIMITED_MW))),
        "q_max_mvar": np.nan_to_num(by_bus(regulators.most.clip(upper=UNLIMITED_MW))),
        "voltage_pu": by_bus(
            regulators.voltage.where(regulators.voltage.between(0.5, 1.5)), "first"
        ),
        "min_voltage_pu": by_bus(at_buses.min_voltage.where(at_buses.min_voltage <= 1.5), "max"),
    }
    return buses.assign(**{name: own for name, own in columns.items() if not np.isnan(own).all()})
