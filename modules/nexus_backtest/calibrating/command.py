"""The command `calibrate`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nexus import InputError
from nexus.commands import Scheduler, Sets, Slurm, Workers, parse_sets, print_table
from nexus.messages import collect_warnings, redact
from nexus_backtest.command import parse_months

if TYPE_CHECKING:
    from nexus_backtest.calibrating.trials import Case

_CASE = "SCENARIO[=OBSERVED]"


def calibrate(
    config: Annotated[str, typer.Argument(metavar="CONFIG", help="A file, or a bundled name.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The config to write.")],
    fit: Annotated[
        list[str], typer.Option(metavar="KEY=LOW:HIGH", help="An option to fit. Repeats.")
    ],
    scenario: Annotated[
        list[str],
        typer.Option(metavar=_CASE, help="To fit on; OBSERVED is its folder observed. Repeats."),
    ],
    hold_out: Annotated[
        list[str] | None, typer.Option(metavar=_CASE, help="Only to score on. Repeats.")
    ] = None,
    hold_out_months: Annotated[
        str | None, typer.Option(metavar="2,4,6", help="Only to score on, in every scenario.")
    ] = None,
    weigh: Annotated[
        list[str] | None,
        typer.Option(
            metavar="GOAL=WEIGHT",
            help="spread, negative_hours, pumping or border_flows, beside price=1. Repeats.",
        ),
    ] = None,
    sets: Sets = None,
    rounds: Annotated[int, typer.Option(min=1, help="The most rounds of the search.")] = 4,
    workers: Workers = None,
    scheduler: Scheduler = None,
    slurm: Slurm = None,
) -> None:
    """Fit options to observations, and write a config with them. Repeat it to resume."""
    from nexus.files import read_yaml
    from nexus.sweep import connected, wait_for_workers
    from nexus_backtest.calibrating import configs, fitting
    from nexus_backtest.calibrating.goals import GOALS, parse_weights
    from nexus_backtest.calibrating.logbook import Logbook
    from nexus_backtest.calibrating.trials import Trials

    if out.exists():
        raise InputError(f"{out} exists. Choose a new name, so that nothing is overwritten.")
    source = configs.config_file(config)
    common = parse_sets(sets)
    if "scenario.path" in common:
        raise InputError("--set scenario.path would replace every --scenario, so leave it out")
    start = configs.with_values(read_yaml(source), common)
    parameters = [configs.parameter(text, start) for text in fit]
    keys = [parameter.key for parameter in parameters]
    cases = [_case(text, False) for text in scenario]
    cases += [_case(text, True) for text in hold_out or []]
    if len(set(keys)) < len(keys) or len({case.scenario for case in cases}) < len(cases):
        raise InputError("give each option to fit, and each scenario, only once")
    months = parse_months(hold_out_months, "--hold-out-months") if hold_out_months else set()
    weights = parse_weights(weigh or [])
    quantities = sorted({"day_ahead_price", *(GOALS[name].quantity for name in weights)})
    logbook = Logbook(out)

    at_once = len(scenario) * max(len(parameters), 2)
    with collect_warnings() as warnings:
        with connected(workers, scheduler, slurm, at_once) as client:
            wait_for_workers(client, _tell)
            trials = Trials(client, config, common, keys, quantities, logbook, _tell)
            values, scores = fitting.fit(trials, cases, parameters, weights, months, rounds)
        notes = [f"{config}, from `nexus calibrate`. Fitted values are effective, not physical."]
        notes += [f"Fitted: {text}" for text in fit]
        notes += [f"Weighed: {text}" for text in weigh or []]
        notes += [f"{row.scenario}, {row.hours}: MAE {row.mae:.2f}" for row in scores.itertuples()]
        configs.write_config(source, common | values, notes, out)
    logbook.discard()

    print_table(
        ["option", "start", "fitted"], [(p.key, p.start, values[p.key]) for p in parameters]
    )
    print()
    print_table(list(scores), scores.round(2).map(lambda cell: redact(str(cell))).to_numpy())
    print(f"Wrote {out}")
    for warning in warnings:
        _tell(f"Warning: {warning}")


def _case(text: str, is_held_out: bool) -> "Case":
    from nexus_backtest.calibrating.trials import Case

    scenario, sign, observed = text.rpartition("=")
    if not sign or Path(text).exists():
        scenario, observed = text, str(Path(text) / "observed")
    if not Path(observed).exists():
        raise InputError(f"{observed}: there are no such observations. Give SCENARIO=OBSERVED")
    return Case(scenario, Path(observed), is_held_out)


def _tell(text: str) -> None:
    print(redact(text), file=sys.stderr)
