"""`use: external`: a command that reads netCDF files and writes netCDF files."""

import json
import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import Field, PrivateAttr

from nexus.adapters.outside_files import adopt, interface_called, read_file
from nexus.contract.errors import InputError, ModuleError
from nexus.contract.interface import Interface
from nexus.contract.module import Input, Module
from nexus.contract.options import Options
from nexus.contract.step_context import log_file
from nexus.storage.netcdf import write_netcdf

_TAIL_LINES = 20
_TAIL_BYTES = 4000


class ExternalOptions(Options):
    """Run a program in any language, on netCDF files."""

    command: list[str] = Field(
        min_length=1, description="Program and arguments. No shell is involved."
    )
    reads: list[str] = Field(
        default_factory=list, description="Datasets; with `?` at its end, one is optional."
    )
    writes: list[str] = Field(min_length=1, description="Datasets.")
    parameters: dict[str, Any] = Field(
        default_factory=dict, description="Handed over as parameters.json."
    )
    files: list[Path] = Field(
        default_factory=list, description="Code and data that the command does not name."
    )
    timeout: float = Field(3600, gt=0, le=1e6, description="Seconds after which it is stopped.")
    reusable: bool = Field(
        False, description="A promise that it depends only on what the command and `files` name."
    )
    _folder: Path = PrivateAttr(Path())

    def model_post_init(self, context: Any) -> None:
        """Note the folder in which the command was set, as it runs there."""
        self._folder = (context or {}).get("command", Path.cwd())

    def program(self) -> str | None:
        """The file to run, if there is one.

        A path is relative to the config; a name is looked up.
        """
        written = self.command[0]
        return shutil.which(self._folder / written if os.sep in written else written)


def external_module(slot: str, options: ExternalOptions) -> Module:
    """A module that runs the command, and reads and writes the datasets that the options name."""
    program = options.program()
    if not program:
        written = options.command[0]
        raise InputError(f"{slot}.command: there is no program {written!r} that can be run")
    outputs = tuple(interface_called(name, f"{slot}.writes") for name in options.writes)
    inputs = {}
    for entry in options.reads:
        name = entry.removesuffix("?")
        inputs[name] = Input(interface_called(name, f"{slot}.reads"), optional=entry != name)

    def external(**datasets: Interface | None) -> tuple[Interface, ...]:
        with tempfile.TemporaryDirectory(prefix="nexus-") as scratch:
            given, taken = _lay_out(Path(scratch), datasets, options)
            log = log_file() or Path(scratch) / "log"
            _run(program, options, given, taken, log)
            files = {kind: taken / f"{kind.dataset_name}.nc" for kind in outputs}
            missing = [file.name for file in files.values() if not file.is_file()]
            if missing:
                raise ModuleError(f"the command did not write {', '.join(missing)}. {_tail(log)}")
            return tuple(
                adopt(read_file(file, ModuleError), kind, datasets.values())
                for kind, file in files.items()
            )

    arguments = [options._folder / argument for argument in options.command[1:]]
    named_files = filter(os.path.isfile, arguments)  # unlike Path.is_file, it never raises
    files = (Path(program), *named_files)
    return Module(
        "external",
        slot,
        external,
        inputs,
        outputs,
        ExternalOptions,
        files=files,
        always_fresh=False,
        reusable=options.reusable,
    )


def _lay_out(
    scratch: Path, datasets: dict[str, Interface | None], options: ExternalOptions
) -> tuple[Path, Path]:
    """Write the inputs. Gives their folder, and an empty one for the outputs."""
    given = scratch / "inputs"
    taken = scratch / "outputs"
    given.mkdir()
    taken.mkdir()
    for name, dataset in datasets.items():
        if dataset is not None:
            write_netcdf(dataset.data, given / f"{name}.nc")
    (given / "parameters.json").write_text(json.dumps(options.parameters), encoding="utf-8")
    return given, taken


def _run(program: str, options: ExternalOptions, given: Path, taken: Path, log: Path) -> None:
    arguments = [
        argument.replace("{inputs}", str(given)).replace("{outputs}", str(taken))
        for argument in options.command[1:]
    ]
    environment = os.environ | {"NEXUS_INPUTS": str(given), "NEXUS_OUTPUTS": str(taken)}
    log.parent.mkdir(parents=True, exist_ok=True)
    with log.open("wb") as stream:
        process = subprocess.Popen(
            [program, *arguments],
            cwd=options._folder,
            env=environment,
            start_new_session=True,
            stdin=subprocess.DEVNULL,
            stdout=stream,
            stderr=subprocess.STDOUT,
        )
        try:
            status = process.wait(options.timeout)
        except subprocess.TimeoutExpired:
            raise ModuleError(
                f"the command passed its timeout of {options.timeout:g} s. {_tail(log)}"
            ) from None
        finally:
            _stop(process)
    if status:
        raise ModuleError(f"the command ended with status {status}. {_tail(log)}")


def _stop(process: "subprocess.Popen[bytes]") -> None:
    """With its children, as MATLAB and GAMS start solvers of their own."""
    if process.poll() is None:
        with suppress(ProcessLookupError):
            if hasattr(os, "killpg"):
                os.killpg(process.pid, signal.SIGKILL)
            else:
                process.kill()
        process.wait()


def _tail(log: Path) -> str:
    """The end of the log, for an error message."""
    with log.open("rb") as stream:
        stream.seek(max(log.stat().st_size - _TAIL_BYTES, 0))
        lines = stream.read().decode(errors="replace").splitlines()[-_TAIL_LINES:]
    where = f"Its log, {log}," if log == log_file() else "Its log"
    return "\n  | ".join([f"{where} ends:", *lines]) if lines else f"{where} is empty."
