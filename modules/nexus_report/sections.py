"""The report's sections. Each appears if the run has its datasets."""

from collections.abc import Callable, Sequence
from importlib.metadata import entry_points

import pandas as pd

from nexus import InputError, Run
from nexus.files import read_netcdf
from nexus.messages import counted
from nexus_kit.study import run_names, settings_of
from nexus_report import Section, adequacy, beyond_day_ahead, beyond_the_market, operations, plots
from nexus_report.accounts import accounts, side_by_side
from nexus_report.plain import plain_sections
from nexus_report.plots.grid import loading_table

Maker = Callable[[Run, Run | None], Section | None]
_MARKET = {"grid", "market_design", "investments", "market", "dispatch"}


def leading_sections(runs: Sequence[Run]) -> list[Section]:
    """Those about all the runs."""
    first, *others = runs
    found = [side_by_side(runs), _comparison(first, others)]
    return [section for section in found if section]


def sections(run: Run, other: Run | None) -> tuple[list[Section], list[str]]:
    """Ours and the plugins' for one run, and what went wrong with a plugin's."""
    found = [maker(run, other) for maker in makers_for(run).values()]
    found += plain_sections(run)
    faults = []
    for entry in sorted(entry_points(group="nexus.report_sections"), key=lambda entry: entry.name):
        try:
            section = entry.load()(run, other)
            if not isinstance(section, Section | None):
                raise TypeError(f"it gave a {type(section).__name__}, and not a Section")
            found.append(section)
        except (Exception, SystemExit) as error:
            faults.append(f"the report section {entry.name} failed: {error!r}")
    return [section for section in [*found, _method(run)] if section], faults


def makers_for(run: Run) -> dict[str, Maker]:
    """Ours for which the run has the datasets, by a short name."""
    names = set(run.names)
    return {maker.__name__.lstrip("_"): maker for needs, maker in OURS if needs <= names}


def _comparison(run: Run, others: Sequence[Run]) -> Section | None:
    if not others:
        return None
    first, *names = run_names(run, *others)
    blocks: list[object] = []
    for name, other in zip(names, others, strict=True):
        settings = "; ".join(run.changed_settings(other)) or "none"
        inputs = run.changed_inputs(other) or ["The horizon and the input data are the same."]
        opening = f"From {first} to {name}: " * (len(others) > 1)
        blocks += [opening + line for line in (*inputs, f"Differences in the config: {settings}.")]
    runs = dict(zip([first, *names], [run, *others], strict=True))
    blocks.append(pd.DataFrame({name: own.headlines for name, own in runs.items()}).fillna(""))
    if len(others) == 1 and set(run.names) & set(others[0].names) >= _MARKET:
        blocks += [plots.trade_comparison(run, *others), plots.welfare(run, *others)]
    return Section("Comparison", blocks)


def _reference(run: Run, _: Run | None) -> Section | None:
    if "reference" not in run.manifest:
        return None
    blocks: list[object] = [f"The economy and security compare with: {run.headlines['Reference']}."]
    try:
        if reference := run.reference:
            both = pd.DataFrame({"Reference": reference.headlines, "This run": run.headlines})
            blocks.append(both.dropna())
    except InputError as error:
        blocks.append(f"Its results are no longer at hand: {error}")
    return Section("Reference", blocks)


def _pathway(run: Run, _: Run | None) -> Section | None:
    if len(run.years) < 2:
        return None
    headlines = {year: run.headlines_of(year) for year in run.years}
    note = f"The sections below show {run.years[-1]}."
    return Section("Pathway", [pd.DataFrame(headlines), note])


def _investments(run: Run, _: Run | None) -> Section | None:
    if not {"expansion", "distributed"} & set(run.names):
        return None
    figures = [plots.new_capacity(run)]
    if "distributed" in run.names and run["distributed"].sizes["site"]:
        figures.append(plots.distributed_day(run))
    blocks: list[object] = [figures]
    if "expansion" in run.names and run["expansion"].sizes["unit"]:
        table = run["expansion"][["capacity", "built_in", "last_year"]].to_dataframe()
        table = table.set_axis(["Capacity, MW", "Built in", "Last year"], axis=1)
        if set(run.names) >= _MARKET:
            earnings = run.derived("earnings")
            table[f"Earned in the market, {earnings.earned.units}"] = earnings.earned.to_series()
            table[f"Annual cost, {earnings.cost.units}"] = earnings.cost.to_series()
        blocks.append(table.round().astype("Int64"))
    return Section("Investments", blocks)


def _energy(run: Run, _: Run | None) -> Section:
    figures = [
        plots.monthly_balance(run),
        plots.week_dispatch(run),
        plots.reservoir_levels(run),
        plots.reserves(run),
    ]
    return Section("Supply and demand", figures)


def _prices(run: Run, _: Run | None) -> Section:
    note = "The axes leave out the most extreme hours. Double-click a plot to see them all."
    side_by_side = [plots.duration_curves(run)]
    if run["market"].sizes["zone"] > 1:
        side_by_side.append(plots.price_convergence(run))
    return Section("Prices", [note, plots.prices(run), side_by_side])


def _trade(run: Run, other: Run | None) -> Section:
    blocks: list[object] = []
    if run["market"].sizes["border"]:
        blocks.append([plots.trade_by_border(run), plots.ntc_use(run)])
        blocks += [plots.flow_duration(run), *_coupling_hours(run)]
    if other is None:  # else the comparison has it
        blocks.append(plots.welfare(run))
    return Section("Trade and welfare", blocks)


def _coupling_hours(run: Run) -> list[object]:
    """How often prices converge, borders are full, and power flows against the price."""
    converged = run.derived("full_convergence").to_series()
    regions = ", ".join(f"{hours:,} in {region}" for region, hours in converged.iloc[1:].items())
    said = (
        f"All zones have one price in {counted(converged.iloc[0], 'hour')}"
        + f", and {regions}" * bool(regions)
    )
    columns = {
        "Hours full": run.derived("congested_hours").by_border.to_series(),
        "Hours of flow toward a lower price": run.derived("flow_against_price").to_series(),
    }
    borders = pd.DataFrame(columns).nlargest(20, list(columns))
    prices = run.derived("price_statistics").to_dataframe().round(2).add_suffix(" price")
    return [f"{said}.", prices.rename(columns=str.capitalize), borders]


def _grid(run: Run, _: Run | None) -> Section | None:
    table = loading_table(run)
    if table.empty:
        return None
    ranked = table[table.focus].sort_values(["added", "loading"], ascending=False)
    worst = ranked.head(max(10, (table.added > 0).sum()))
    columns = {
        "Highest loading": worst.loading.map("{:.0%}".format),
        "Hours above the rating": worst.hours,
        "Circuits added": worst.added,
    }
    caption = "The focus zone's upgraded branches, and its most loaded ones:"
    return Section("Grid", [plots.branch_loading(run), caption, pd.DataFrame(columns)])


def _coupling(run: Run, _: Run | None) -> Section | None:
    market = run["market"]
    if "shadow_price" not in market or not market.sizes["critical"]:
        return None
    hours = run.derived("counterintuitive_trade").hours.sum().item()
    said = f"Trade goes from a dearer to a cheaper zone in {counted(hours, 'hour')}, by border."
    blocks = [said, plots.flow_based_domain(run)]

    prices = market.shadow_price.to_pandas()
    columns = {
        "Hours binding": (prices > 1e-6).sum(),
        f"Mean shadow price, {market.shadow_price.units}": prices.mean(),
    }
    binding = pd.DataFrame(columns)[columns["Hours binding"] > 0]
    if len(binding):
        blocks.append(binding.nlargest(10, "Hours binding"))
    return Section("Flow-based coupling", blocks)


def _redispatch(run: Run, _: Run | None) -> Section:
    said = run.typed("redispatch").headlines().values()
    return Section("Redispatch", [*said, plots.redispatch_volumes(run)])


def _backtest(run: Run, _: Run | None) -> Section | None:
    if not (run.path / "backtest.nc").is_file():
        return None
    data = read_netcdf(run.path / "backtest.nc")
    note = f"Months {data.attrs['months']}. The flat columns score a constant at the observed mean."
    blocks: list[object] = [note]
    if "model_price" in data:
        blocks.append(plots.observed_prices(run))
    scores = data.drop_dims(["zone", "time"], errors="ignore").to_dataframe()
    for (quantity, unit), rows in scores.groupby(["quantity", "unit"], sort=False):
        table = rows.drop(columns=["quantity", "unit"]).set_index("name")
        blocks.append(table.rename_axis(f"{quantity}, {unit}"))
    return Section("Backtest", blocks)


def _loops(run: Run, _: Run | None) -> Section:
    blocks = [plots.module_graph(run)]
    if run.manifest["iterations"]:
        blocks.append([plots.convergence(run), plots.interface_history(run)])
    return Section("Between the loops", [*blocks, _steps(run)])


def _steps(run: Run) -> pd.DataFrame:
    """What each step handed on, and its first two headlines."""
    rows = []
    latest: dict[str, str] = {}  # the ids of the datasets, by name
    for step, at in zip(run.manifest["steps"], run.steps["at"], strict=True):
        made = [
            f"{name} (unchanged)" if latest.get(name) == key else name
            for name, key in step["outputs"].items()
        ]
        said = [f"{title}: {text}" for title, text in step["headlines"].items()]
        rows.append((at, step["slot"], ", ".join(made), "; ".join(said[:2]), step["seconds"]))
        latest |= step["outputs"]
    index = pd.RangeIndex(1, len(rows) + 1, name="Step")
    return pd.DataFrame(rows, index, ["At", "Slot", "Handed on", "In short", "Seconds"])


def _method(run: Run) -> Section:
    table = pd.Series(settings_of(run), name="Module and options").to_frame()
    versions = ", ".join(f"{name} {number}" for name, number in run.manifest["versions"].items())
    return Section("How it was run", [table, f"Versions: {versions}."])


OURS: list[tuple[set[str], Maker]] = [
    (_MARKET | {"generation_mix"}, accounts),
    (set(), _reference),
    ({"generation_mix"}, _pathway),
    ({"investments"}, _investments),
    ({"distributed"}, beyond_the_market.consumers),
    (_MARKET | {"capacity_plan"}, beyond_day_ahead.capacity_payments),
    ({"adequacy"}, adequacy.adequacy),
    (_MARKET, adequacy.reserves),
    (_MARKET, _energy),
    (_MARKET, _prices),
    (_MARKET, _trade),
    (_MARKET, _coupling),
    ({"capacities"}, operations.capacities),
    (_MARKET, operations.commitment),
    ({"policies"}, operations.policies),
    (_MARKET, beyond_day_ahead.strategies),
    (_MARKET, beyond_day_ahead.border_auctions),
    (_MARKET | {"balancing"}, beyond_day_ahead.balancing),
    (_MARKET, _backtest),
    (_MARKET, _grid),
    ({"redispatch"}, _redispatch),
    ({"risk"}, beyond_the_market.security),
    ({"economy"}, beyond_the_market.economy),
    (set(), _loops),
]
