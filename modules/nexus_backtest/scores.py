"""Error, bias and correlation, beside the error of a flat line at the observed mean."""

from collections.abc import Collection, Iterator, Mapping

import numpy as np
import pandas as pd
import xarray as xr

from nexus import InputError, Run, warn
from nexus.messages import listing
from nexus_interfaces.arrays import local

Pairs = dict[str, pd.DataFrame]  # by name, with the columns `model` and `observed`


def backtest(run: Run, observed: Mapping[str, pd.DataFrame], months: Collection[int]) -> xr.Dataset:
    """These months' scores as a table over `row`, and the hourly prices that were compared."""
    comparison = Comparison(run, months)
    quantities = {
        "day_ahead_price": (comparison.prices, run["market"].day_ahead_price.units),
        "border_flow": (comparison.flows, "MW"),
        "reservoir_mwh": (comparison.levels, "MWh"),
        "demand": (comparison.demand, "MW"),
        "generation": (comparison.output, "MW"),
        "profiles": (comparison.profiles, "share of capacity"),
        "generation_gwh": (comparison.generation, "GWh a month"),
    }
    pairs = {}
    rows = []
    for name, (paired, unit) in quantities.items():
        if name in observed:
            pairs[name] = paired(observed[name])
            rows += [{"quantity": name, "unit": unit, **row} for row in _rows(pairs[name])]
    if not rows:
        time = run["market"].time.to_index()
        raise InputError(
            f"nothing observed matches the run's zones and its hours, {time[0]} to {time[-1]} UTC"
            + ". Monthly sums need a month that the run covers whole" * ("generation_gwh" in pairs)
        )
    result = pd.DataFrame(rows).rename_axis("row").to_xarray()
    result.attrs["months"] = " ".join(map(str, sorted(months)))
    if prices := pairs.get("day_ahead_price"):
        hourly = pd.concat(prices, names=["zone", "time"]).to_xarray()
        result = result.assign(model_price=hourly.model, observed_price=hourly.observed)
    return result


def _rows(pairs: Pairs) -> Iterator[dict[str, object]]:
    """With several, a last row for all together, in which each has its own flat line."""
    scored = {name: pair.assign(flat=pair.observed.mean()) for name, pair in pairs.items()}
    if len(scored) > 1:
        scored["all"] = pd.concat(scored.values())
    for name, pair in scored.items():
        flat_error = pair.flat - pair.observed
        error = pair.model - pair.observed
        varies = pair.model.nunique() > 1 and pair.observed.nunique() > 1
        yield {
            "name": name,
            "count": len(pair),
            "observed_mean": pair.observed.mean(),
            "bias": error.mean(),
            "mae": error.abs().mean(),
            "rmse": np.sqrt((error**2).mean()),
            "correlation": pair.model.corr(pair.observed) if varies else np.nan,
            "flat_mae": flat_error.abs().mean(),
            "flat_rmse": np.sqrt((flat_error**2).mean()),
        }


class Comparison:
    """Sets a run's results in some months beside observed ones."""

    def __init__(self, run: Run, months: Collection[int]) -> None:
        self._run = run
        self._market = run["market"]
        self._months = list(months)
        self._timezone = run["market_design"].attrs["timezone"]
        self._fleet = run["investments"]
        self._zone = run["grid"].bus_zone.sel(bus=self._fleet.unit_bus).to_series()

    def _paired(self, model: pd.DataFrame, observed: pd.DataFrame, what: str) -> Pairs:
        model = model[local(model.index, self._timezone).month.isin(self._months)]
        pairs = {
            name: pd.DataFrame({"model": model[name], "observed": observed[name]}).dropna()
            for name in observed
            if name in model
        }
        if missing := [name for name in observed if not len(pairs.get(name, ()))]:
            warn(f"observed {what} that the run has no match for: {listing(missing, 12)}")
        return {name: pair for name, pair in pairs.items() if len(pair)}

    def prices(self, observed: pd.DataFrame) -> Pairs:
        """By zone."""
        return self._paired(self._market.day_ahead_price.to_pandas(), observed, "prices")

    def flows(self, observed: pd.DataFrame) -> Pairs:
        """Net, by border."""
        flow = self._market.border_flow.to_pandas()
        back = flow[[">".join(label.split(">")[::-1]) for label in flow]].to_numpy()
        return self._paired(flow - back, observed, "border flows")

    def levels(self, observed: pd.DataFrame) -> Pairs:
        """Of dams. A level is that at the hour's end."""
        dams = self._fleet.unit.values[self._fleet.kind.values == "dam"]
        by_dam = self._market.storage_level.sel(storage=dams).to_pandas()
        level = by_dam.T.groupby(self._zone).sum().T
        return self._paired(level.shift(freq="h"), observed, "reservoir levels")

    def demand(self, observed: pd.DataFrame) -> Pairs:
        """By zone."""
        return self._paired(self._run.derived("market_demand").to_pandas(), observed, "demand")

    def profiles(self, observed: pd.DataFrame) -> Pairs:
        """By profile."""
        return self._paired(self._fleet.profiles.to_pandas(), observed, "profiles")

    def output(self, observed: pd.DataFrame) -> Pairs:
        """Columns are named as `DE:Wind`, for all technologies of the zone that start so."""
        output = self._run["dispatch"].output.to_pandas().clip(lower=0)
        labels = (self._zone + ":" + self._fleet.technology.to_series()).str.casefold()
        units = {name: labels.index[labels.str.startswith(name.casefold())] for name in observed}
        model = {name: output[own].sum(axis=1) for name, own in units.items() if len(own)}
        return self._paired(pd.DataFrame(model, output.index), observed, "generation")

    def generation(self, observed: pd.DataFrame) -> Pairs:
        """By month, of those that the run covers whole."""
        output = self._run["dispatch"].output.to_pandas().clip(lower=0)
        month = local(output.index, self._timezone).month
        whole = self._whole_months(output.index)
        by_month = output.groupby(month).sum().loc[whole]
        by_group = by_month.T.groupby([self._zone, self._observed_names(observed.columns)]).sum()
        model = (by_group / 1e3).stack().unstack(1)  # GWh by (zone, month) and technology

        zones = observed.index.get_level_values(0)
        months = observed.index.get_level_values(1)
        observed = observed[zones.isin(self._zone) & months.isin(whole)]
        model = model.reindex_like(observed).fillna(0)
        pairs = {
            name: pd.DataFrame({"model": model[name], "observed": observed[name]}).dropna()
            for name in observed
        }
        return {name: pair for name, pair in pairs.items() if len(pair)}

    def pumping(self, observed: pd.DataFrame) -> Pairs:
        """The part of `generation` that comes from storage."""
        is_storage = self._fleet.kind.values == "storage"
        names = set(self._observed_names(observed.columns)[is_storage])
        return {name: pair for name, pair in self.generation(observed).items() if name in names}

    def _whole_months(self, time: pd.DatetimeIndex) -> list[int]:
        """Those of the chosen months that the run has from their first hour to their last, once."""
        around = time.union(time.shift(1, "h")).union(time.shift(-1, "h"))
        periods = local(around, self._timezone).to_period("M")
        inside = periods[1:-1].unique()
        cut = {periods[0], periods[-1]}
        numbers = list(inside.month)
        chosen = [period for period in inside if period.month in self._months]
        whole = [one.month for one in chosen if one not in cut and numbers.count(one.month) == 1]
        if others := sorted({period.month for period in chosen} - set(whole)):
            warn(f"monthly sums leave out month {listing(others, 12)}: not run whole, or run twice")
        return whole

    def _observed_names(self, names: pd.Index) -> pd.Series:
        """By unit, the longest name that its technology starts with, as GasCC does with Gas."""

        def name_of(technology: str) -> str | None:
            fitting = [name for name in names if technology.casefold().startswith(name.casefold())]
            return max(fitting, key=len, default=None)

        technology = self._fleet.technology.to_series()
        found = technology.map(name_of)
        unmatched = sorted(set(technology[found.isna()]))
        if unmatched:
            warn(
                "technologies with no observed generation, "
                f"which are left out: {listing(unmatched)}"
            )
        return found
