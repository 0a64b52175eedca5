"""Customer groups: many like buildings, of which each fills its roof with PV or leaves it."""

import numpy as np
import pandas as pd

from nexus import progress
from nexus_distiv.building import Building, Equipment, Operation
from nexus_distiv.choice import Choice
from nexus_distiv.loads import Loads
from nexus_distiv.potentials import Potentials, Supply, of_roofs
from nexus_distiv.regions import Regions
from nexus_interfaces import Fleet
from nexus_interfaces.arrays import share, to_year


class Groups:
    """A building takes what saves most: nothing, PV, or PV with a battery.

    Its costs are a multiple of its group's mean. So the share that takes each follows from the
    multiple at which that just pays.
    """

    def __init__(
        self,
        fleet: Fleet,
        regions: Regions,
        loads: Loads,
        potentials: Potentials,
        round_trip: float,
    ) -> None:
        self._regions = regions
        self._loads = loads
        self._potentials = potentials
        groups = pd.concat(map(regions.rooftops_in, regions.tariffs.index)).query(
            "demand_share > 0"
        )
        tariffs = regions.tariffs.loc[groups.rooftop_region].set_axis(groups.index)
        energy = groups.rooftop_region.map(lambda region: regions.demand_of(region).sum())
        self._groups = groups.assign(
            battery_cost=tariffs.battery_cost,
            pv_to_demand=groups.potential / (energy * groups.demand_share),
        ).sort_values(["demand_profile", "pv_to_demand"], kind="stable")  # the next starts nearby
        self._building = Building(fleet, loads, round_trip, tariffs.flexible_share.any())

    def choices(self, fee_rise: pd.Series) -> list[Choice]:
        """`fee_rise` is by region."""
        rows = [self._groups.loc[[name]] for name in self._groups.index]
        return [self._choice(row, fee_rise[row.rooftop_region.item()]) for row in progress(rows)]

    def _choice(self, row: pd.DataFrame, fee_rise: float) -> Choice:
        group = row.iloc[0]
        meter = self._regions.group_meter(group, fee_rise)
        roofs = self._potentials.roofs(row)
        batteries = self._potentials.batteries(
            row.index[0], group.group_battery_potential, group.battery_cost, of="rooftop_battery"
        )
        pv = self._regions.sunshine(row) @ roofs.potential
        mwh = batteries.potential.item()
        parts = self._loads.parts_in(meter.region) * group.loads_share

        plain = self._building.run(meter, Equipment(0 * pv, 0, 0, parts))
        solar = stored = self._building.run(meter, Equipment(pv, 0, 0, parts))
        if mwh:
            stored = self._building.run(meter, Equipment(pv, mwh, mwh / group.battery_hours, parts))
        savings = (plain.bill - np.array([solar.bill, stored.bill])) * to_year(self._hours)
        built, battery = _adopted(roofs, batteries, *savings)

        with_pv = share(built, roofs.potential).item()
        with_battery = share(battery, batteries.potential).item()
        prosumers = _mixed((with_pv - with_battery, solar), (with_battery, stored))
        used = np.maximum(meter.demand + self._loads.unmanaged @ parts, 0).sum()
        # The market goes on managing the loads of those without PV.
        shift = prosumers.general_shift + prosumers.load_shift + (1 - with_pv) * plain.general_shift
        generated = prosumers.pv_output.sum()
        sold = np.minimum(prosumers.sold, prosumers.pv_output).sum()
        return Choice(
            meter,
            roofs=of_roofs(row, roofs, built).assign(
                rooftop_battery_capacity=battery,
                rooftop_battery_cost=batteries.costs(battery),
                self_consumption=share(generated - sold, generated),
            ),
            battery=battery.item(),
            battery_cost=batteries.cost(battery),
            hourly={
                "pv_output": prosumers.pv_output,
                "battery_output": prosumers.battery_output,
                "shifted_demand": shift,
            },
            used=used,
            used_by_prosumers=with_pv * used,
            bought_by_prosumers=prosumers.bought.sum(),
            load_share=with_pv * parts,
        )

    @property
    def _hours(self) -> pd.Index:
        return self._regions.demand.index


def _adopted(
    roofs: Supply, batteries: Supply, with_pv: float, with_both: float
) -> tuple[np.ndarray, np.ndarray]:
    """The MW of PV and the MWh of batteries, from what all buildings would save in a year."""
    pv_cost = np.maximum(roofs.mean_cost * roofs.potential, 1e-9)
    battery_cost = np.maximum(batteries.mean_cost * batteries.potential, 1e-9)
    subsidy = roofs.subsidy * roofs.potential
    alone = (with_pv + subsidy) / pv_cost
    together = (with_both + subsidy) / (pv_cost + battery_cost)
    built = roofs.up_to(np.maximum(alone, together))
    under_pv = batteries.potential * share(built, roofs.potential)
    battery = np.minimum(batteries.up_to((with_both - with_pv) / battery_cost), under_pv)
    return built, np.maximum(battery, batteries.standing)


def _mixed(*parts: tuple[float, Operation]) -> Operation:
    """The sum of some operations, each with the share of buildings that it is for."""
    fields = zip(*(vars(operation).values() for _, operation in parts), strict=True)
    shares = [own for own, _ in parts]
    return Operation(*(np.tensordot(shares, np.array(values), 1) for values in fields))  # type: ignore[arg-type]
