"""A calibration finds the values that made the observed prices."""

from pathlib import Path

import numpy as np
import pytest
import yaml

import nexus
from cases import one_bus, series
from nexus.messages import collect_warnings
from nexus_backtest.calibrating.search import Parameter, search

PREMIUM = "market.offer_curves.gas.relative_premium"


def year(name, cost, factor, start="2019-01-31 22:00"):
    """Two hours of January and two of February, whose observed prices are `factor` × cost."""
    units = f"unit | kind | capacity_mw | cost \n gas | thermal | 100 | {cost}"
    folder = one_bus(units, [50] * 4, start=start).write(name)
    (folder / "observed").mkdir()
    observed = series("2019-01-31 22:00", A=cost * np.ones(4) * factor)
    observed.to_csv(folder / "observed/day_ahead_price.csv", index=False)
    return name


def test_the_search_finds_a_curve_despite_outliers():
    x = np.linspace(0, 2, 200)
    observed = 3 * np.exp(0.4 * x)
    observed[::20] += 500
    parameters = [Parameter("a", 0, 10, 5), Parameter("b", 0, 1, 0.2), Parameter("c", 0, 1, 1)]

    def errors(points):
        return [np.clip(a * np.exp(b * x) - observed, -30, 30) for a, b, _ in points]

    with collect_warnings() as warnings:
        assert search(parameters, errors, 12, print) == pytest.approx([3, 0.4, 1], abs=0.11)
    assert warnings[0].startswith("c moves no price")


@pytest.mark.slow
def test_what_is_held_out_is_scored_and_not_fitted(cli):
    cheap = year("cheap", 20, np.array([1.3, 1.3, 2, 2]))
    dear = year("dear", 200, np.array([1.3, 1.3, 2, 2]))
    other = year("other", 100, 1.9)
    result = cli(
        *("calibrate", "market", "--fit", f"{PREMIUM}=0:1", "--out", "fitted.yaml"),
        *("--scenario", cheap, "--scenario", f"{dear}={dear}/observed/day_ahead_price.csv"),
        *("--hold-out", other, "--hold-out-months", "2", "--set", "market.frm=0.2"),
    )
    assert result.status == 0, result.err
    text = Path("fitted.yaml").read_text()
    assert yaml.safe_load(text)["modules"]["market"]["frm"] == 0.2
    for line in ("dear, fitted: MAE 0.00", "dear, held out: MAE 140.00", "other, held out: MAE 60"):
        assert line in text
    run = nexus.run("fitted.yaml", scenario=other, out="run")
    assert run["market"].day_ahead_price.values == pytest.approx(130)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--fit", "market.cycling=1"], "expected SLOT.OPTION=LOW:HIGH"),
        (["--fit", "market.cycling=1:0"], "must be finite, and rise"),
        (["--fit", "markt.cycling=0:1"], "Did you mean 'market'"),
        (["--fit", "market.frm=0:0.1", "--set", "market.frm=0.2"], "0.2, which is not in that"),
        (["--fit", "market.frm=0:0.1", "--hold-out", "one"], "only once"),
        (["--fit", "market.frm=0:0.1", "--set", "scenario.path=late"], "replace every --scenario"),
        (["--fit", "market.frm=0:0.1", "--hold-out", "two"], "no such observations"),
        pytest.param(["--fit", "market.cyclin=0:1"], "'cycling'", marks=pytest.mark.slow),
        pytest.param(
            ["--fit", "market.frm=0:0.1", "--hold-out", "late"],
            "no price matches the zones of late",
            marks=pytest.mark.slow,
        ),
    ],
)
def test_a_wrong_request_is_named_and_writes_nothing(cli, flags, message):
    year("late", 20, 1, start="2020-01-01")
    result = cli("calibrate", "market", "--scenario", year("one", 20, 1), "--out", "x.yaml", *flags)
    assert (result.status, message in result.err) == (2, True), result.err
    assert not Path("x.yaml").exists()
