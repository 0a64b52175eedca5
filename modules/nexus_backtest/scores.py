"""Error, bias and correlation, beside the error of a flat line at the observed mean."""

from collections.abc import Collection, Iterator, Mapping

import numpy as np
import pandas as pd
import xarray as xr

from nexus import InputError, Run, warn
from nexus.errors import listing
from nexus_interfaces.arrays import local

Pairs = dict[str, pd.DataFrame]  # by name, with the columns `model` and `observed`


def backtest(run: Run, observed: Mapping[str, pd.DataFrame], months: Collection[int]) -> xr.Dataset:
    comparison = _Comparison(run, months)
    makers = {"day_ahead_price": comparison.prices, "border_flow": comparison.flows, "reservoir_mwh": comparison.levels}
    makers["generation_gwh"] = comparison.generation
    pairs = {name: makers[name](observed[name]) for name in makers if name in observed}
    units = {
        "day_ahead_price": run["market"].day_ahead_price.units,
        "border_flow": "MW",
        "reservoir_mwh": "MWh",
        "generation_gwh": "GWh a month",
    }
    rows = [{"quantity": name, "unit": units[name], **row} for name, found in pairs.items() for row in _rows(found)]
    if not rows:
        time = run["market"].time.to_index()
        raise InputError(f"nothing observed matches the run's zones and its hours, {time[0]} to {time[-1]} UTC")
    result = pd.DataFrame(rows).rename_axis("row").to_xarray().assign_attrs(months=" ".join(map(str, sorted(months))))
    if prices := pairs.get("day_ahead_price"):
        hourly = pd.concat(prices, names=["zone", "time"]).to_xarray()
        result = result.assign(model_price=hourly.model, observed_price=hourly.observed)
    return result


def _rows(pairs: Pairs) -> Iterator[dict[str, object]]:
    """With several, a last row for all together, in which each has its own flat line."""
    scored = {name: pair.assign(flat=pair.observed.mean()) for name, pair in pairs.items()}
    for name, pair in (scored | ({"all": pd.concat(scored.values())} if len(scored) > 1 else {})).items():
        error, varies = pair.model - pair.observed, pair.model.nunique() > 1 and pair.observed.nunique() > 1
        yield {
            "name": name,
            "count": len(pair),
            "observed_mean": pair.observed.mean(),
            "bias": error.mean(),
            "mae": error.abs().mean(),
            "rmse": np.sqrt((error**2).mean()),
            "correlation": pair.model.corr(pair.observed) if varies else np.nan,
            "flat_mae": (pair.flat - pair.observed).abs().mean(),
            "flat_rmse": pair.sub(pair.flat, axis=0).observed.pow(2).mean() ** 0.5,
        }


class _Comparison:
    def __init__(self, run: Run, months: Collection[int]) -> None:
        self._run, self._market, self._months = run, run["market"], list(months)
        self._timezone, self._fleet = run["market_design"].attrs["timezone"], run["investments"]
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
        return self._paired(self._market.day_ahead_price.to_pandas(), observed, "prices")

    def flows(self, observed: pd.DataFrame) -> Pairs:
        flow = self._market.border_flow.to_pandas()
        back = flow[[">".join(label.split(">")[::-1]) for label in flow]].to_numpy()
        return self._paired(flow - back, observed, "border flows")

    def levels(self, observed: pd.DataFrame) -> Pairs:
        """Of dams. A level is that at the hour's end."""
        dams = self._fleet.unit.values[self._fleet.kind.values == "dam"]
        level = self._market.storage_level.sel(storage=dams).to_pandas().T.groupby(self._zone).sum().T
        return self._paired(level.shift(freq="h"), observed, "reservoir levels")

    def generation(self, observed: pd.DataFrame) -> Pairs:
        """A technology belongs to the longest observed name that it starts with, as GasCC does to Gas."""
        output = self._run["dispatch"].output.to_pandas().clip(lower=0)
        month = local(output.index, self._timezone).month
        known = sorted(observed.columns, key=len, reverse=True)
        technology = self._fleet.technology.to_series()
        group = technology.map(
            lambda own: next((name for name in known if own.casefold().startswith(name.casefold())), None)
        )
        if unmatched := sorted(set(technology[group.isna()])):
            warn(f"technologies with no observed generation, which are left out: {listing(unmatched)}")
        whole = [
            number for number, hours in month.value_counts().items() if 672 <= hours <= 745 and number in self._months
        ]
        model = (output.groupby(month).sum().loc[whole].T.groupby([self._zone, group]).sum() / 1e3).stack().unstack(1)
        shared = observed.index[
            observed.index.get_level_values(0).isin(self._zone) & observed.index.get_level_values(1).isin(whole)
        ]
        model = model.reindex(index=shared, columns=observed.columns).fillna(0)
        pairs = {
            name: pd.DataFrame({"model": model[name], "observed": observed[name].reindex(shared)}).dropna()
            for name in observed
        }
        return {name: pair for name, pair in pairs.items() if len(pair)}
