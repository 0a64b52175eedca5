import json
from pathlib import Path

import pandas as pd
import pytest

import nexus
from nexus_backtest.observed import read_observed


def scores(result):
    assert result.status == 0, result.err
    return {(row["quantity"], row["name"]): row for row in json.loads(result.out)}


@pytest.mark.slow
def test_scores_worked_by_hand_reach_the_report(cli, two_zone):
    nexus.run("market", scenario=two_zone, out="run")
    Path("seen").mkdir()
    Path("seen/day_ahead_price.csv").write_text(
        "time,North,West\n2019-01-07T00:00Z,20,1\n2019-01-07T01:00Z,60,1\n"
    )
    Path("seen/border_flow.csv").write_text(
        "time,South>North\n2019-01-07T00:00Z,-250\n2019-01-07T01:00Z,-\n"
    )
    result = cli("backtest", "run", "seen", "--json")
    north = scores(result)["day_ahead_price", "North"]
    assert [north[name] for name in ("mae", "bias", "correlation", "flat_mae")] == pytest.approx(
        [15, 5, 1, 20]
    )
    assert scores(result)["border_flow", "South>North"]["bias"] == -50 and "West" in result.err
    assert cli("backtest", "run", "seen", "--months", "2").status == 2
    cli("report", "run")
    assert "<h2>Backtest</h2>" in Path("run/report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_smards_files_as_downloaded(shared):
    german, english = (
        read_observed(shared / f"formats/smard_prices_{name}.csv", "UTC")["day_ahead_price"]
        for name in ("2019_de", "2015_en")
    )
    clean = read_observed(shared / "observed/alpine-2019", "UTC")["day_ahead_price"]
    pd.testing.assert_frame_equal(german.loc[clean.index, clean.columns], clean)
    assert len(english) == 8760 and english[["CH", "DE", "AT"]].mean().tolist() == pytest.approx(
        [40.3, 31.8, 31.8], abs=0.1
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("year", "error"), [pytest.param(2018, 6.6, marks=pytest.mark.long), (2019, 5.4)]
)
def test_the_calibrated_market_comes_near_the_real_prices(cli, shared, year, error):
    nexus.run("market-calibrated", scenario=shared / f"scenarios/alpine-{year}", out="run")
    found = scores(cli("backtest", "run", shared / f"observed/alpine-{year}", "--json"))
    assert found["day_ahead_price", "all"]["mae"] <= error
    assert found["reservoir_mwh", "CH"]["mae"] < 0.03 * 8.8e6

    ours = nexus.open_run("run")["market"].day_ahead_price.to_pandas()
    file = shared / f"observed/alpine-{year}/day_ahead_price.csv"
    real = pd.read_csv(file, index_col=0, parse_dates=True)
    days = [prices.shift(freq="h").resample("D") for prices in (ours, real)]
    spread, real_spread = ((day.max() - day.min()).mean(axis=None) for day in days)
    assert spread > 0.85 * real_spread
    assert 1 / 3 < (ours < 0).sum().sum() / (real < 0).sum().sum() < 1
