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

from nexus import netcdf
from nexus.context import log_file
from nexus.contract import Input, Module
from nexus.errors import InputError, ModuleError
from nexus.foreign import adopt, interface_called, read_file
from nexus.interface import Interface
from nexus.options import Options

_TAIL_LINES, _TAIL_BYTES = 20, 4000


class ExternalOptions(Options):
    """Run a program in any language, on netCDF files."""

    command: list[str] = Field(min_length=1, description="Program and arguments. No shell is involved.")
    reads: list[str] = Field(default_factory=list, description="Datasets; with `?` at its end, one is optional.")
    writes: list[str] = Field(min_length=1, description="Datasets.")
    parameters: dict[str, Any] = Field(default_factory=dict, description="Handed over as parameters.json.")
    files: list[Path] = Field(default_factory=list, description="Code and data that the command does not name.")
    timeout: float = Field(3600, gt=0, le=1e6, description="Seconds after which it is stopped.")
    _folder: Path = PrivateAttr(Path())

    def model_post_init(self, context: Any) -> None:
        self._folder = (context or {}).get("command", Path.cwd())

    def program(self) -> str | None:
        """A path is relative to the config; a bare name is looked up."""
        return shutil.which(self._folder / self.command[0] if os.sep in self.command[0] else self.command[0])


def external_module(slot: str, options: ExternalOptions) -> Module:
    if not (program := options.program()):
        raise InputError(f"{slot}.command: there is no program {options.command[0]!r} that can be run")
    outputs = tuple(interface_called(name, f"{slot}.writes") for name in options.writes)
    inputs = {
        name.removesuffix("?"): Input(interface_called(name.removesuffix("?"), f"{slot}.reads"), name.endswith("?"))
        for name in options.reads
    }

    def external(**datasets: Interface | None) -> tuple[Interface, ...]:
        with tempfile.TemporaryDirectory(prefix="nexus-") as scratch:
            given, taken = _lay_out(Path(scratch), datasets, options)
            log = log_file() or Path(scratch) / "log"
            _run(program, options, given, taken, log)
            files = {kind: taken / f"{kind.dataset_name}.nc" for kind in outputs}
            if missing := [file.name for file in files.values() if not file.is_file()]:
                raise ModuleError(f"the command did not write {', '.join(missing)}. {_tail(log)}")
            return tuple(adopt(read_file(file, ModuleError), kind, datasets.values()) for kind, file in files.items())

    named = [options._folder / argument for argument in options.command[1:]]
    files = (Path(program), *(path for path in named if os.path.isfile(path)))  # noqa: PTH113 - never raises
    return Module("external", slot, external, inputs, outputs, ExternalOptions, files=files, always_fresh=False)


def _lay_out(scratch: Path, datasets: dict[str, Interface | None], options: ExternalOptions) -> tuple[Path, Path]:
    given, taken = scratch / "inputs", scratch / "outputs"
    given.mkdir()
    taken.mkdir()
    for name, dataset in datasets.items():
        if dataset is not None:
            netcdf.write(dataset.data, given / f"{name}.nc")
    (given / "parameters.json").write_text(json.dumps(options.parameters), encoding="utf-8")
    return given, taken


def _run(program: str, options: ExternalOptions, given: Path, taken: Path, log: Path) -> None:
    places = {"{inputs}": str(given), "{outputs}": str(taken)}
    arguments = [places.get(argument, argument) for argument in options.command[1:]]
    environment = os.environ | {"NEXUS_INPUTS": str(given), "NEXUS_OUTPUTS": str(taken)}
    log.parent.mkdir(parents=True, exist_ok=True)
    with log.open("wb") as stream:
        streams: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stdout": stream, "stderr": subprocess.STDOUT}
        process = subprocess.Popen(
            [program, *arguments], cwd=options._folder, env=environment, start_new_session=True, **streams
        )
        try:
            status = process.wait(options.timeout)
        except subprocess.TimeoutExpired:
            raise ModuleError(f"the command passed its timeout of {options.timeout:g} s. {_tail(log)}") from None
        finally:
            _stop(process)
    if status:
        raise ModuleError(f"the command ended with status {status}. {_tail(log)}")


def _stop(process: "subprocess.Popen[bytes]") -> None:
    """With its children, as MATLAB and GAMS start solvers of their own."""
    if process.poll() is None:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL) if hasattr(os, "killpg") else process.kill()
        process.wait()


def _tail(log: Path) -> str:
    with log.open("rb") as stream:
        stream.seek(max(log.stat().st_size - _TAIL_BYTES, 0))
        lines = stream.read().decode(errors="replace").splitlines()[-_TAIL_LINES:]
    where = f"Its log, {log}," if log == log_file() else "Its log"
    return "\n  | ".join([f"{where} ends:", *lines]) if lines else f"{where} is empty."
