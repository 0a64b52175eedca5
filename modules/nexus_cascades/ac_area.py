"""The area with what an AC power flow needs beyond a DC one."""

import numpy as np

from nexus_cascades.ac_flow import Admittances, Buses, voltages
from nexus_cascades.area import Area, Injections
from nexus_cascades.options import Options
from nexus_interfaces import Dispatch, Grid
from nexus_interfaces.arrays import membership


class AcArea:
    """Arrays are by bus. `capacity` is by unit of the dispatch, in MW.

    Where the scenario gives a bus no reactive limits, they are those of its running units. Every
    bus abroad holds its voltage, with no limit.
    """

    def __init__(
        self, area: Area, grid: Grid, dispatch: Dispatch, capacity: np.ndarray, options: Options
    ) -> None:
        self.area = area
        self.at_home = grid.in_focus()
        self.admittances = Admittances(grid, _given(grid, "shunt_mvar", 0))
        self.min_voltage = _given(grid, "min_voltage", options.min_voltage)
        self._set_point = _given(grid, "voltage", 1)
        self._q_per_p = _given(grid, "q_per_p", np.tan(np.arccos(options.power_factor)))
        self._fixed_mvar = _given(grid, "load_mvar", 0)

        # By (hour, bus).
        output = dispatch.output[area.hours].values.astype(float)
        to_buses = membership(grid.buses_of(dispatch.unit_bus), len(self.at_home))
        running = ((output != 0) * capacity) @ to_buses
        of_units = running * np.tan(np.arccos(options.unit_power_factor))
        most = _given(grid, "most_mvar", of_units)
        least = np.minimum(_given(grid, "least_mvar", -of_units), most)
        self._most_mvar = np.where(self.at_home, most, np.inf)
        self._least_mvar = np.where(self.at_home, least, -np.inf)
        self._generation = np.maximum(output, 0) @ to_buses
        self._demand = np.maximum(dispatch.load[area.hours].values, 0).astype(float)
        self._net = area.flows @ area.network.incidence[area.branches]  # MW into those branches
        self._net_by_node = area.injections.net
        self._angles = area.network.angles(dispatch.injections(grid, area.hours))
        self._intact: dict[int, np.ndarray] = {}  # the voltages, by hour

    def first_guess(self, hour: int) -> np.ndarray:
        """The voltages with no outage; or where those do not converge, the DC flow's."""
        if hour not in self._intact:
            guess = np.exp(1j * self._angles[hour])
            found = self.intact_voltages(hour)
            self._intact[hour] = guess if found is None else np.where(found != 0, found, guess)
        return self._intact[hour].copy()

    def is_sound(self, hour: int) -> bool:
        """Whether the flow converges with no outage, and no demand has too low a voltage."""
        voltage = self.intact_voltages(hour)
        has_demand = self.at_home & (self._demand[hour] > 0)
        return voltage is not None and (np.abs(voltage) >= self.min_voltage)[has_demand].all()

    def intact_voltages(self, hour: int) -> np.ndarray | None:
        """0 in the islands that have no bus at home. None if another does not converge."""
        island = self.area.network.island
        left = np.ones(len(self.admittances.starts))
        state = self.area.injections[np.array([hour])]
        voltage = np.zeros(len(island), complex)
        for number in np.unique(island[self.at_home]):
            buses = np.flatnonzero(island == number)
            found = self.flow(hour, state, left, buses, np.exp(1j * self._angles[hour, buses]))
            if found is None:
                return None
            voltage[buses] = found
        return voltage

    def flow(
        self, hour: int, state: Injections, left: np.ndarray, buses: np.ndarray, start: np.ndarray
    ) -> np.ndarray | None:
        """The voltages of one island, in one case's `state`. `left` is by branch of the grid."""
        area = self.area
        net = self._net[hour] + area.response @ (state.net[0] - self._net_by_node[hour])
        demand = np.where(self.at_home, state.demand[0, area.node], self._demand[hour])
        generation = np.where(self.at_home, state.generation[0, area.node], self._generation[hour])
        power = net - 1j * (demand * self._q_per_p + self._fixed_mvar)
        arrays = (power, self._set_point, self._least_mvar[hour], self._most_mvar[hour], generation)
        own = Buses(*(array[buses] for array in arrays))
        return voltages(self.admittances.matrix(left, self._angles[hour], buses), own, start)

    def loading(self, voltage: np.ndarray) -> np.ndarray:
        """By branch of the area. A lost circuit takes its share of the rating along."""
        return self.admittances.apparent_power(voltage)[self.area.branches] / self.area.rating


def _given(grid: Grid, name: str, default: np.ndarray | float) -> np.ndarray:
    own = grid.reactive(name)
    return np.where(np.isnan(own), default, own)
