"""What a program calls: `run`, `open_run`, the `Run` that they give, and `implementation`."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any, Literal

import xarray as xr

from nexus.contract.errors import InputError, suggest
from nexus.contract.interface import Interface
from nexus.contract.module import Module
from nexus.contract.options import validate
from nexus.contract.registry import all_modules, installed
from nexus.contract.step_context import warn
from nexus.inspection.differences import changed_inputs, changed_settings, moved_in
from nexus.planning.config import Source, Use, load_config
from nexus.running.attempt import ALL_SLOTS, Attempt
from nexus.running.observer import watching
from nexus.running.preparation import prepare
from nexus.running.run_folder import execute
from nexus.running.step_alone import step_again
from nexus.storage.reader import RunReader
from nexus.storage.record import At


class Run(RunReader):
    """The results of a run. In Jupyter, it displays as a summary.

    `at` picks a point in the run, as in `{"economy": 2}`. By default it is the latest.
    """

    def step(
        self, slot: str, at: At = None, *, use: Any = None, set: Mapping[str, Any] | None = None
    ) -> dict[str, xr.Dataset]:
        """Run one module alone, on the inputs that it had in a stored or failed step.

        `use` swaps the module, and `set` its options. Nothing is written.
        """
        outcome = step_again(self, slot, at, use, set)
        for message in outcome.warnings:
            warn(message)
        return {name: dataset.data for name, dataset in outcome.datasets.items()}

    def changed_settings(self, other: "Run") -> list[str]:
        """What the other run's config sets differently, a line for each setting."""
        return changed_settings(self, other)

    def changed_inputs(self, other: "Run") -> list[str]:
        """How the other run's horizon, input data and reference differ, a line for each."""
        return changed_inputs(self, None, other, None)

    def changed_values(self, other: "Run", name: str) -> list[dict[str, Any]]:
        """How a dataset differs in the other run: an entry for each variable, as `diff` has it."""
        return moved_in(name, self, other)

    def _repr_html_(self) -> str:
        modules = [f"{slot}: {name}" for slot, name in self.manifest["modules"].items()]
        rows = {f"Loop {name}": text for name, text in self.loops.items()}
        rows |= self.headlines
        rows["Modules"] = ", ".join(modules)
        rows["Datasets"] = ", ".join(self.names)

        row = '<tr><th style="text-align:left">{}</th><td style="text-align:left">{}</td></tr>'
        table = "".join(row.format(escape(key), escape(text)) for key, text in rows.items())
        cautions = "".join(f"<li>{escape(text)}</li>" for text in self.warnings)
        title = f"Run {escape(self.path.name)}: {escape(self.status)}"
        return f"<b>{title}</b><table>{table}</table><ul>{cautions}</ul>"


def open_run(path: str | Path) -> Run:
    """Open a run folder, whether the run has ended, has failed or is still going."""
    return Run(Path(path))


def run(
    config: Source = "platform",
    *,
    out: str | Path | None = None,
    scenario: str | Path | None = None,
    use: Mapping[str, Use] | None = None,
    set: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    keep: Literal["all", "final"] = "all",
    reuse: Sequence[str | Path] = (),
    progress: bool = False,
    fresh: bool | str | Sequence[str] = False,
    strict: bool = False,
) -> Run:
    """Run a config, as `nexus run` does. A run that does not converge is returned, with a warning.

    Args:
        config: A file, a bundled name or a dict.
        out: The run folder. By default, a new one in `runs/`.
        scenario: A folder, a workbook, a database URL or a built-in name.
        use: By slot: a name, "file.py:name", a function, or None to leave the slot out.
        set: Values by "slot.option".
        overwrite: Whether to replace a finished run in `out`.
        keep: Every iteration's datasets, or only the final ones.
        reuse: Other runs, whose steps are taken where they fit.
        progress: Whether to show progress.
        fresh: The slots whose steps are to run again in any case, or True for all.
        strict: Whether a broken law, or a loop's dataset that a module drops, is an error.

    Raises:
        InputError: A config, a file or an argument is wrong.
        ModuleError: A module failed, or broke its contract.
    """
    if keep not in ("all", "final"):
        raise InputError(f"keep must be 'all' or 'final', not {keep!r}")
    if isinstance(reuse, str | Path):
        reuse = [reuse]
    if isinstance(fresh, bool):
        fresh = [ALL_SLOTS] if fresh else []
    attempt = Attempt(
        overwrite=overwrite,
        keep_all=keep == "all",
        reuse=tuple(Path(other) for other in reuse),
        fresh=[fresh] if isinstance(fresh, str) else fresh,
        strict=strict,
    )
    prepared = prepare(load_config(config, scenario, use, set))
    with watching(progress) as observer:
        folder = execute(prepared, Path(out) if out else None, observer, attempt)
    result = Run(folder)
    for name, loop in result.manifest["loops"].items():
        if not loop["converged"]:
            warnings.warn(f"loop {name} did not converge: {loop['diagnosis']}", stacklevel=2)
    return result


def implementation(name: str) -> Callable[..., Any]:
    """An installed module as a function to build on.

    The function takes its datasets in any order, and its options as keywords.
    """
    found = installed(name)
    if not found:
        known = [module.name for module in all_modules()[0]]
        raise InputError(f"no implementation is called {name!r}. {suggest(name, known)}")
    module = found[0]

    def function(*datasets: Interface | None, **options: Any) -> Any:
        arguments = _matched(module, datasets)
        if module.options_parameter:
            arguments[module.options_parameter] = validate(module.options_type, options, name)
        return module.function(**arguments)

    vars(function)["nexus_wraps"] = module.function
    return function


def _matched(module: Module, datasets: Sequence[Interface | None]) -> dict[str, Any]:
    """The dataset for each argument. A kind that is given twice fills the arguments in order."""
    unused = [dataset for dataset in datasets if dataset is not None]
    arguments: dict[str, Any] = {}
    for argument, spec in module.inputs.items():
        fitting = [dataset for dataset in unused if dataset.dataset_name == spec.kind.dataset_name]
        if fitting:
            arguments[argument] = fitting[0]
            unused.remove(fitting[0])
        elif spec.optional:
            arguments[argument] = None
        else:
            raise TypeError(f"{module.name} needs a {spec.kind.__name__}")
    return arguments
