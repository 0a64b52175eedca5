"""A calibration finds the values that made the observed prices."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import nexus
from cases import one_bus, series
from nexus.messages import collect_warnings
from nexus_backtest.calibrating.goals import weighted_errors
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


def pairs(quantity, model, observed):
    table = pd.DataFrame({"model": model, "observed": observed}, dtype=float)
    return table.assign(quantity=quantity, name="A", month=1, day=np.arange(len(table)) // 2)


@pytest.mark.parametrize(
    ("goal", "score"),
    [
        ("price", 10 / 25),
        ("spread", 1 - 15 / 35),
        ("negative_hours", 1 / 24),
        ("pumping", 0.25),
        ("border_flows", 0.5),
    ],
)
def test_each_year_counts_alike_whatever_its_level_and_length(goal, score):
    """The second year is the first, at ten times its level."""
    ordinary = pd.concat(
        [
            pairs("day_ahead_price", [10, 30, 20, 30], [-10, 40, 15, 35]),
            pairs("generation_gwh", [1, 5], [6, 2]),
            pairs("border_flow", [100, -100], [100, -300]),
        ]
    )
    dear = ordinary.assign(model=10 * ordinary.model, observed=10 * ordinary.observed)
    exact = pd.concat([ordinary.assign(model=ordinary.observed)] * 3)
    assert np.abs(weighted_errors([ordinary, dear], {goal: 2})).mean() == pytest.approx(2 * score)
    assert np.abs(weighted_errors([dear, exact], {goal: 1})).mean() == pytest.approx(score / 2)


@pytest.mark.slow
def test_a_killed_fit_to_the_spread_resumes(cli):
    """Only a premium of 0.6 gives the observed spread, while the prices ask for 0.2."""
    units = """
        unit | kind    | capacity_mw | cost
        coal | thermal | 50          | 20
        gas  | thermal | 100         | 100
    """
    folder = one_bus(units, [20, 80]).write("day")
    (folder / "observed").mkdir()
    series(A=[-20, 120]).to_csv(folder / "observed/day_ahead_price.csv", index=False)
    words = ["calibrate", "market", "--fit", f"{PREMIUM}=0:1", "--out", "fitted.yaml"]
    words += ["--scenario", "day", "--weigh", "spread=5", "--rounds", "1"]

    command = [sys.executable, "-m", "nexus", *words]
    with subprocess.Popen(command, stderr=subprocess.PIPE, start_new_session=True) as process:
        next(line for line in process.stderr if line.startswith(b"start"))
        os.killpg(process.pid, signal.SIGKILL)
    assert not Path("fitted.yaml").exists()

    result = cli(*words)
    assert "taken from fitted.yaml.trials" in result.err
    market = yaml.safe_load(Path("fitted.yaml").read_text())["modules"]["market"]
    assert market["offer_curves"]["gas"]["relative_premium"] == pytest.approx(0.6)
    assert not Path("fitted.yaml.trials").exists()


@pytest.mark.long
def test_what_is_held_out_is_scored_and_not_fitted(cli):
    cheap = year("cheap", 20, np.array([1.3, 1.3, 2, 2]))
    dear = year("dear", 200, np.array([1.3, 1.3, 2, 2]))
    other = year("other", 100, 1.9)
    result = cli(
        *("calibrate", "market", "--fit", f"{PREMIUM}=0:1", "--out", "fitted.yaml"),
        *("--scenario", cheap, "--scenario", f"{dear}={dear}/observed/day_ahead_price.csv"),
        *("--hold-out", other, "--hold-out-months", "2", "--set", "market.frm=0.2"),
        *("--rounds", "1"),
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
        (["--fit", "market.frm=0:0.1", "--weigh", "sprad=1"], "Did you mean 'spread'"),
        (["--fit", "market.frm=0:0.1", "--weigh", "spread=-1"], "not negative"),
        (["--fit", "market.frm=0:0.1", "--weigh", "price=0"], "at least one goal"),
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
