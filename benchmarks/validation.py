"""Scores configs on one year of the alpine scenario, as docs/validation.md shows them.

    python benchmarks/validation.py YEAR PRICES [CONFIG ...]

PRICES is that year's file of day-ahead prices from SMARD.
"""

import sys
import tempfile
from pathlib import Path

import pandas as pd

import nexus
from measuring import built, print_header, print_row
from nexus.messages import collect_warnings
from nexus_backtest.observed import read_observed
from nexus_backtest.scores import backtest

ZONES = ["CH", "AT", "DE", "FR", "IT"]
TIMEZONE = "Europe/Zurich"


def daily_spread(prices: pd.DataFrame) -> float:
    """A day's highest price less its lowest, as a mean over days and zones."""
    by_day = prices.tz_localize("UTC").tz_convert(TIMEZONE).resample("D")
    return float((by_day.max() - by_day.min()).mean().mean())


def shape(prices: pd.DataFrame, pumped_gwh: float) -> list[str]:
    """The cells that a run and the observations both have."""
    negative = (prices < 0).sum().sum()
    return [f"{daily_spread(prices):.1f}", f"{negative}", f"{pumped_gwh / 1e3:.1f}"]


def main() -> None:
    """A row for what was observed, with the errors of flat lines; and one for each config."""
    scenario = built(int(sys.argv[1]))
    observed = read_observed(scenario / "observed", TIMEZONE, ZONES)
    observed |= read_observed(Path(sys.argv[2]), TIMEZONE, ZONES)
    titles = ["daily spread", "negative hours", "pumped storage, TWh", "Swiss border flows, MW"]
    print_header("", *ZONES, "all", "bias", *titles)
    for number, config in enumerate(sys.argv[3:] or ["market", "market-calibrated"]):
        with tempfile.TemporaryDirectory() as scratch, collect_warnings():
            run = nexus.run(config, scenario=scenario, out=Path(scratch, "run"))
            result = backtest(run, observed, range(1, 13))
        rows = result.drop_dims(["zone", "time"]).to_dataframe().set_index(["quantity", "name"])
        prices = rows.loc["day_ahead_price"].loc[[*ZONES, "all"]]
        pumps = rows.loc["generation_gwh"].loc["Pump"]
        flows = rows.reindex([("border_flow", "all")]).iloc[0]
        if not number:
            seen = shape(result.observed_price.to_pandas().T, pumps.observed_mean * pumps["count"])
            errors = [f"{error:.2f}" for error in prices.flat_mae]
            print_row("observed; a flat line", *errors, "", *seen, f"{flows.flat_mae:,.0f}")
        pumped = (pumps.observed_mean + pumps.bias) * pumps["count"]
        print_row(
            f"`{config}`",
            *(f"{error:.2f}" for error in [*prices.mae, prices.bias["all"]]),
            *shape(result.model_price.to_pandas().T, pumped),
            f"{flows.mae:,.0f}",
        )


if __name__ == "__main__":
    main()
