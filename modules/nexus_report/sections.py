"""The report's sections. Each appears if the run has its datasets."""

from collections.abc import Callable
from importlib.metadata import entry_points

import pandas as pd

from nexus import Run, netcdf
from nexus.comparing import changed_settings
from nexus.manifest import describe_position
from nexus_report import Section, plots
from nexus_report.plots.grid import loading_table
from nexus_report.plots.trade import run_names

Maker = Callable[[Run, Run | None], Section | None]
_MARKET = {"grid", "market_design", "investments", "market", "dispatch"}


def sections(run: Run, other: Run | None) -> tuple[list[Section], list[str]]:
    """Ours and the plugins', and what went wrong with a plugin's."""
    found, faults = [maker(run, other) for needs, maker in OURS if needs <= set(run.names)], []
    for entry in sorted(entry_points(group="nexus.report_sections"), key=lambda entry: entry.name):
        try:
            section = entry.load()(run, other)
            if not isinstance(section, Section | None):
                raise TypeError(f"it gave a {type(section).__name__}, and not a Section")
            found.append(section)
        except (Exception, SystemExit) as error:
            faults.append(f"the report section {entry.name} failed: {error!r}")
    return [section for section in [*found, _method(run)] if section], faults


def _comparison(run: Run, other: Run | None) -> Section | None:
    if other is None:
        return None
    settings = "; ".join(changed_settings(run, other)) or "none"
    table = pd.DataFrame(dict(zip(run_names(run, other), (run.headlines, other.headlines), strict=True))).fillna("")
    figures = (
        [plots.trade_comparison(run, other), plots.welfare(run, other)]
        if {*run.names} & {*other.names} >= _MARKET
        else []
    )
    return Section("Comparison", [f"Differences in the config: {settings}.", table, *figures])


def _pathway(run: Run, _: Run | None) -> Section | None:
    if len(run.years) < 2:
        return None
    last = {(step["year"], step["slot"]): step["headlines"] for step in run.manifest["steps"]}
    by_year = {
        year: {k: v for (own, _), said in last.items() if own == year for k, v in said.items()} for year in run.years
    }
    figures = [plots.pathway(run, "capacity"), plots.pathway(run, "generation")]
    return Section("Pathway", [figures, pd.DataFrame(by_year), f"The sections below show {run.years[-1]}."])


def _investments(run: Run, _: Run | None) -> Section | None:
    if not {"expansion", "distributed"} & set(run.names):
        return None
    blocks: list[object] = [plots.new_capacity(run)]
    if "distributed" in run.names and run["distributed"].sizes["site"]:
        blocks = [[*blocks, plots.distributed_day(run)]]
    if "expansion" in run.names and (built := run["expansion"]).sizes["unit"]:
        table = built[["capacity", "built_in", "last_year"]].to_dataframe()
        blocks.append(table.set_axis(["MW", "Built in", "Last year"], axis=1).round().astype(int))
    return Section("Investments", blocks)


def _energy(run: Run, _: Run | None) -> Section:
    figures = [plots.monthly_balance(run), plots.week_dispatch(run), plots.reservoir_levels(run), plots.reserves(run)]
    return Section("Supply and demand", figures)


def _prices(run: Run, _: Run | None) -> Section:
    note = "The axes leave out the most extreme hours. Double-click a plot to see them all."
    pair = [plots.duration_curves(run), *([plots.price_convergence(run)] if run["market"].sizes["zone"] > 1 else [])]
    return Section("Prices", [note, plots.prices(run), pair])


def _trade(run: Run, other: Run | None) -> Section:
    borders = [[plots.trade_by_border(run), plots.ntc_use(run)]] if run["market"].sizes["border"] else []
    return Section("Trade and welfare", [*borders, *([] if other else [plots.welfare(run)])])


def _grid(run: Run, _: Run | None) -> Section | None:
    table = loading_table(run)
    if table.empty:
        return None
    worst = table[table.focus].sort_values(["added", "loading"], ascending=False).head(max(10, (table.added > 0).sum()))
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
    prices, against = market.shadow_price.to_pandas(), run.derived("counterintuitive_trade").sum()
    binding = pd.DataFrame(
        {"Hours binding": (prices > 1e-6).sum(), f"Mean shadow price, {market.shadow_price.units}": prices.mean()}
    )
    said = f"Trade goes from a dearer to a cheaper zone in {against.hours.item():,} hours, counted by border."
    top = binding[binding["Hours binding"] > 0].nlargest(10, "Hours binding")
    return Section("Flow-based coupling", [said, plots.flow_based_domain(run), *([top] if len(top) else [])])


def _redispatch(run: Run, _: Run | None) -> Section:
    return Section("Redispatch", [*run.typed("redispatch").headlines().values(), plots.redispatch_volumes(run)])


def _backtest(run: Run, _: Run | None) -> Section | None:
    if not (run.path / "backtest.nc").is_file():
        return None
    data = netcdf.read(run.path / "backtest.nc")
    blocks: list[object] = [f"Months {data.attrs['months']}. The flat columns score a constant at the observed mean."]
    blocks += [plots.observed_prices(run)] if "model_price" in data else []
    scores = data.drop_dims(["zone", "time"], errors="ignore").to_dataframe()
    for (quantity, unit), rows in scores.groupby(["quantity", "unit"], sort=False):
        blocks.append(rows.drop(columns=["quantity", "unit"]).set_index("name").rename_axis(f"{quantity}, {unit}"))
    return Section("Backtest", blocks)


def _economy(run: Run, _: Run | None) -> Section:
    economy, said = run["economy"], []
    if "supply_cost" in economy and "reference_supply_cost" in economy:
        costs = f"{economy.supply_cost.item():.2f} {economy.supply_cost.units}"
        said = [f"Supply costs {costs}, against a reference of {economy.reference_supply_cost.item():.2f}."]
    return Section("Economy", [*said, plots.economic_effects(run)])


def _security(run: Run, _: Run | None) -> Section:
    said = " ".join(f"{key}: {text}." for key, text in run.typed("risk").headlines().items())
    return Section("Security", [said, [plots.risk_curve(run), plots.harmful_branches(run)]])


def _loops(run: Run, _: Run | None) -> Section:
    rows, last = {}, dict[str, str]()
    for number, step in enumerate(run.manifest["steps"], start=1):
        made = ", ".join(name + " (unchanged)" * (last.get(name) == key) for name, key in step["outputs"].items())
        said = "; ".join(f"{key}: {text}" for key, text in list(step["headlines"].items())[:2])
        rows[number] = (describe_position(step), step["slot"], made, said, step["seconds"])
        last |= step["outputs"]
    steps = pd.DataFrame.from_dict(rows, "index", columns=["At", "Slot", "Handed on", "In short", "Seconds"])
    history = [[plots.convergence(run), plots.interface_history(run)]] if run.manifest["iterations"] else []
    return Section("Between the loops", [plots.module_graph(run), *history, steps.rename_axis("Step")])


def _method(run: Run) -> Section:
    def options(entry: dict[str, object]) -> str:
        # A report is sent on, so it names files, and not the folders of its author's machine.
        shown = {
            key: value.replace("\\", "/").rpartition("/")[2] if isinstance(value, str) else value
            for key, value in entry.items()
        }
        return ", ".join(
            f"{key}={value}" for key, value in shown.items() if value not in (None, {}, []) and key != "command"
        )

    modules = {slot: options(entry) for slot, entry in run.manifest["config"]["modules"].items()}
    versions = ", ".join(f"{name} {number}" for name, number in run.manifest["versions"].items())
    return Section(
        "How it was run", [pd.Series(modules, name="Module and options").to_frame(), f"Versions: {versions}."]
    )


OURS: list[tuple[set[str], Maker]] = [
    (set(), _comparison),
    ({"generation_mix"}, _pathway),
    ({"investments"}, _investments),
    (_MARKET, _energy),
    (_MARKET, _prices),
    (_MARKET, _trade),
    (_MARKET, _coupling),
    (_MARKET, _backtest),
    (_MARKET, _grid),
    ({"redispatch"}, _redispatch),
    ({"risk"}, _security),
    ({"economy"}, _economy),
    (set(), _loops),
]
