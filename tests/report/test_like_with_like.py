"""Comparisons lead with what makes two runs unlike."""

from pathlib import Path

import pytest

from cases import Case


def compared(cli, first, second):
    """What `diff` prints, and the report's findings."""
    assert cli("report", first.path, second.path, "--out", "report.html").status == 0
    page = Path("report.html").read_text(encoding="utf-8")
    return cli("diff", first.path, second.path).out, page[: page.index("</ul>")]


@pytest.mark.slow
def test_two_horizons_are_named_and_scaled_to_a_year(cli, run_case):
    case = Case.read("idle-plant")
    two_days = run_case(case)
    case["demand"] = case["demand"].head(12)
    printed, findings = compared(cli, two_days, run_case(case))
    assert printed.startswith("The horizons differ: 48 hours")
    assert "<li>The horizons differ" in findings
    assert "each scaled to a year, production cost changes by +0.0 " in findings


@pytest.mark.slow
def test_other_input_data_comes_first(cli, run_case):
    case = Case.read("plain")
    case.settings["name"] = "cheap <gas>"
    cheap = run_case(case)
    case["fuel_prices"]["gas"] = 30
    printed, findings = compared(cli, cheap, run_case(case))
    assert printed.startswith("Input data: fleet.fuel_price: 22 -> 30")
    assert "<li>Input data: fleet.fuel_price: 22 -&gt; 30" in findings
    assert "Scenario cheap &lt;gas&gt;" in findings


@pytest.mark.slow
def test_two_references_are_named(cli, run_case):
    case = Case.read("scarce")
    runs = [run_case(case, "simple", {"security": None}, price_cap=cap) for cap in (3000, 200)]
    assert cli("diff", *(run.path for run in runs)).out.startswith("The references differ")
