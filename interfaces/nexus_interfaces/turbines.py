"""How much water a reservoir's output takes. The head is constant."""

import numpy as np

from nexus_interfaces.arrays import share


class Turbines:
    """Arrays have the reservoir as their last axis. Water is in MWh stored.

    Args:
        efficiency: MWh of output for each MWh of water, at full load.
        ends: The MW at which each turbine segment ends, by (reservoir, segment); 0 without any.
        segment_efficiency: Likewise. It falls from one to the next.
    """

    def __init__(
        self, efficiency: np.ndarray, ends: np.ndarray, segment_efficiency: np.ndarray
    ) -> None:
        self._efficiency = efficiency
        self._segmented = np.flatnonzero(ends[:, -1] > 0)
        self._output = np.diff(ends[self._segmented], prepend=0)  # MW by (such a one, segment)
        self._water = share(self._output, segment_efficiency[self._segmented])

    def water_for(self, output: np.ndarray) -> np.ndarray:
        """For these MW in an hour."""
        return self._converted(output / self._efficiency, output, self._output, self._water)

    def output_of(self, water: np.ndarray) -> np.ndarray:
        """The MW that so much water gives in an hour."""
        return self._converted(water * self._efficiency, water, self._water, self._output)

    def _converted(
        self, linear: np.ndarray, amounts: np.ndarray, widths: np.ndarray, yields: np.ndarray
    ) -> np.ndarray:
        """The segments are filled in turn."""
        if len(self._segmented):
            beyond_start = amounts[..., self._segmented, None] - (widths.cumsum(axis=1) - widths)
            filled = share(beyond_start, widths).clip(0, 1)
            linear[..., self._segmented] = (filled * yields).sum(axis=-1)
        return linear
