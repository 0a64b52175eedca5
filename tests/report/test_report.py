from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import nexus
from browser import opened
from cases import SCENARIOS, one_bus
from nexus_report import plots
from plugins import make_visible
from random_cases import random_case

MARKUP = '</script><img src=x onerror="document.title=1"><a href="x">link</a>'


@pytest.fixture
def marked_up(run_case):
    case = random_case(0, hours=48)
    case["units"] = case["units"].replace({"technology": {"Wind": MARKUP}})
    case["branches"]["branch"] += MARKUP
    return run_case(case, "simple", use={"economy": None})


def test_plots_show_the_worked_case(run_case):
    run = run_case(SCENARIOS / "two-zone")
    bars = {trace.name: trace.y[0] for trace in plots.monthly_balance(run).data}
    assert bars == {
        "Nuclear": 1580,
        "GasSC": 220,
        "WindOn": 300,
        "Net import": 200,
        "Net export": -300,
        "Demand": 2000,
    }
    assert [trace.y[0] for trace in plots.trade_by_border(run).data] == [200, -300, -100, -100]
    assert_allclose([trace.y for trace in plots.ntc_use(run).data], 50)
    assert_allclose(plots.welfare(run).data[0].y, [118, 33.4, 71.6, 9])
    assert_allclose(plots.price_convergence(run, within=35).data[0].z, [[100, 50], [50, 100]])


@pytest.mark.slow
def test_a_technology_has_one_colour_everywhere(marked_up):
    bars = {
        trace.name: trace.marker.color
        for trace in plots.monthly_balance(marked_up).data
        if trace.type == "bar"
    }
    areas = {
        trace.name: trace.fillcolor
        for trace in plots.week_dispatch(marked_up).data
        if trace.fillcolor
    }
    assert bars == areas and len(set(bars.values())) == len(bars)


@pytest.mark.slow
def test_one_bus_and_one_hour_make_a_report(cli, run_case):
    assert (
        cli(
            "report",
            run_case(
                one_bus(
                    """
                        unit | kind    | capacity_mw
                        g    | thermal | 5
                    """,
                    [1],
                ),
                "simple",
            ).path,
        ).status
        == 0
    )


@pytest.mark.slow
def test_a_plugin_adds_a_section_and_a_broken_one_is_named(cli, marked_up, monkeypatch, tmp_path):
    make_visible(
        tmp_path / "site",
        {"nexus.report_sections": {"mine": "extra:section", "wreck": "extra:nothing"}},
        monkeypatch,
    )
    (tmp_path / "site/extra.py").write_text(
        "import nexus_report\nsection = lambda run, _: nexus_report.Section('A & B', [run.status])"
    )
    assert "report section wreck failed" in cli("report", marked_up.path).err
    page = (marked_up.path / "report.html").read_text(encoding="utf-8")
    assert "<h2>A &amp; B</h2><p>converged</p>" in page and "<img src=x" not in page


@pytest.mark.slow
def test_names_stay_text_in_a_browser(cli, marked_up, run_case):
    cli("report", marked_up.path, run_case(random_case(1)).path, "--out", "report.html")
    with opened(Path("report.html")) as (page, trouble):
        assert page.locator("main img, main a").count() == 0
        assert MARKUP in page.locator(".legendtext").all_text_contents()
        assert trouble == []


@pytest.mark.long
def test_alpine_draws_offline_in_under_15_mb(cli, shared):
    nexus.run("simple", scenario=shared / "scenarios/alpine-2019", out="run")
    cli("report", "run")
    assert Path("run/report.html").stat().st_size < 15e6
    with opened(Path("run/report.html")) as (page, trouble):
        assert page.locator(".plot").count() >= 14
        assert trouble == []
