"""What commitment adds to the datasets of any market."""

from collections import defaultdict

import numpy as np

from nexus_commitment.day_ahead import Cleared
from nexus_commitment.merging import Merged
from nexus_commitment.model.programme import Programme
from nexus_commitment.setting import Setting
from nexus_interfaces import Dispatch, Market
from nexus_interfaces.arrays import share


class DayResults:
    """Gathers them window by window."""

    def __init__(self, setting: Setting) -> None:
        self._setting = setting
        self._reported = np.flatnonzero(setting.plants.is_reported)
        self._parts: dict[str, list[np.ndarray]] = defaultdict(list)  # along time, or days
        self._holders = np.zeros(0, int)
        blocks = setting.design.data.sizes["block"] if "block_price" in setting.design else 0
        self._block_accepted = np.zeros(blocks, bool)
        self._block_gain = np.zeros(blocks)

    def add(self, programme: Programme, cleared: Cleared) -> None:
        """The next window."""
        window = programme.window
        kept = window.kept
        solution = cleared.solution
        units = self._setting.plants.units[self._reported]
        assert solution.schedule.cycling_cost is not None
        new = {
            "day": window.time.values[[day.start for day in window.days]],
            "gap": np.full(len(window.days), cleared.gap),
            "on": solution.on[kept, self._reported],
            "cycling_cost": solution.schedule.cycling_cost[kept, units],
        }
        if cleared.forgone_gain is None:
            new["uplift"] = cleared.loss[:, self._reported]
        else:
            new["unpaid_loss"] = cleared.loss[:, self._reported]
            new["forgone_gain"] = cleared.forgone_gain[:, self._reported]
        self._holders = programme.reserves.holders
        for name, reserve in solution.reserves.items():
            new[name] = reserve.held[kept]
            new[f"{name}_price"] = reserve.price[kept]
            new[f"{name}_shortfall"] = reserve.shortfall[kept]
        for name, values in new.items():
            self._parts[name].append(values)

        if len(blocks := programme.blocks):
            self._block_accepted[blocks.positions] = solution.taken
            self._block_gain[blocks.positions] = blocks.gain(solution.schedule.price)

    def _joined(self, *names: str) -> dict[str, np.ndarray]:
        return {name: np.concatenate(self._parts[name]) for name in names if name in self._parts}

    def _labels(self) -> dict[str, np.ndarray]:
        setting = self._setting
        units = setting.plants.units[self._reported]
        return {
            "committed_unit": np.asarray(setting.fleet.labels("unit")[units], str),
            "reserve_period": setting.fleet.labels("time").values,
        }

    def added_to_market(self, market: Market, wanted_gap: float) -> Market:
        """With the gaps, the losses, the blocks, and the reserves' prices."""
        setting = self._setting
        labels = self._labels() | self._joined("day")
        values = self._joined("gap", "uplift", "unpaid_loss", "forgone_gain")
        if len(self._block_gain):
            labels["block"] = setting.design.labels("block")
            values |= {"block_accepted": self._block_accepted, "block_gain": self._block_gain}
        for name in ("fcr", "spinning"):
            values |= self._joined(f"{name}_price", f"{name}_shortfall")
        for way in ("up", "down"):
            parts = [name for name in setting.required if name.endswith(way)]
            if not parts:
                continue
            prices = self._joined(*(f"{name}_price" for name in parts))
            required = np.array([setting.required[name] for name in parts])
            paid = (required * list(prices.values())).sum(axis=0)
            values[f"frr_{way}_price"] = share(paid, required.sum(axis=0))
            short = self._joined(*(f"{name}_shortfall" for name in parts))
            values[f"frr_{way}_shortfall"] = np.sum(list(short.values()), axis=0)
            if setting.options.secondary_share:
                values |= prices
        return Market(market.data.assign_coords(labels)).replace(**values, wanted_gap=wanted_gap)

    def added_to_dispatch(self, dispatch: Dispatch, merged: Merged) -> Dispatch:
        """With who is on, and who holds reserves."""
        plants = self._setting.plants
        values = self._joined("on", "cycling_cost") | {
            "sets": plants.sets[self._reported],
            "stable_output": plants.stable[self._reported],
            "min_up": plants.min_up[self._reported],
            "min_down": plants.min_down[self._reported],
        }
        for name, held in self._joined(*self._setting.required).items():
            speed, _, way = name.partition("_")
            totals = [f"frr_{way}"] if way else []
            by_unit = np.zeros((len(held), len(merged.kept)))
            by_unit[:, self._holders] = held
            for total in totals if speed == "tertiary" else [name, *totals]:
                values[total] = values.get(total, 0) + merged.by_unit(by_unit)
        return Dispatch(dispatch.data.assign_coords(self._labels())).replace(**values)
