"""The report's sections on the risk of a shortage, and on the reserves against it."""

import pandas as pd

from nexus import Run
from nexus_report import Section, plots

_TITLES = {
    "lole": "LOLE, h",
    "lole_error": "± h",
    "lole_p95": "95th percentile, h",
    "eens": "EENS, MWh",
    "eens_error": "± MWh",
    "eens_p95": "95th percentile, MWh",
    "events": "Events",
    "event_hours": "Mean length, h",
}


def adequacy(run: Run, _: Run | None) -> Section:
    """By zone, weather year, month and hour; how the estimate converges; and the worst event."""
    data = run.typed("adequacy")
    said = [f"{title}: {text}." for title, text in data.final_headlines(run.typed("grid")).items()]
    if not data.lole.any():
        return Section("Adequacy", said)
    table = data.data[list(_TITLES)].to_dataframe().query("lole > 0").rename(columns=_TITLES)
    figures = [plots.risk_by_time(run), plots.risk_convergence(run)]
    if data.data.sizes["weather_year"] > 1:
        figures.insert(0, plots.risk_by_weather(run))
    if data.data.sizes["zone"] > 1:
        figures.insert(0, plots.risk_by_zone(run))
    caption = "The zones that are short in some sample, with standard errors:"
    return Section("Adequacy", [*said, caption, table, figures, plots.worst_event(run)])


def reserves(run: Run, _: Run | None) -> Section | None:
    """What the market has made of them."""
    if not {"strategic_reserve", "hydro_reserve"} & set(run["investments"]):
        return None
    use = run.derived("reserve_use")
    columns = {
        f"{name.replace('_', ' ').capitalize()}, {own.units}": own.to_series()
        for name, own in use.items()
    }
    table = pd.DataFrame(columns)
    table = table.loc[table.any(axis=1), table.any()]
    return Section("Reserves against shedding", [table]) if len(table) else None
