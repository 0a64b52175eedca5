"""`use: stored`: files stand in for a slot."""

from pathlib import Path
from typing import Any

from pydantic import Field

from nexus.contract import Input, Module
from nexus.errors import InputError, listing
from nexus.foreign import adopt, interface_called, read_file
from nexus.interface import Interface
from nexus.manifest import NAME
from nexus.options import Options
from nexus.registry import all_modules, known_interfaces
from nexus.results import Run


class StoredOptions(Options):
    """Hand on stored or edited datasets, in place of a model. `--use SLOT=FILE.nc` is short for it."""

    path: Path = Field(description="A netCDF file, a folder of files named after their datasets, or a run.")
    at: dict[str, int] = Field(default_factory=dict, description="In a run, a point such as {economy: 2}.")

    def input_files(self) -> list[Path]:
        return [self.path / NAME] if (self.path / NAME).is_file() else [self.path]


def stored_module(slot: str, options: StoredOptions) -> Module:
    files = _files(slot, options)

    def stored(**others: Interface | None) -> tuple[Interface, ...]:
        return tuple(adopt(read_file(file, InputError), kind, others.values()) for kind, file in files.items())

    # It reads the datasets whose labels it must match, so that it runs after them and is checked against them.
    referred = {name for kind in files for name in kind.referred()} - {kind.dataset_name for kind in files}
    inputs = {name: Input(interface_called(name, slot), optional=True) for name in sorted(referred)}
    return Module(
        "stored", slot, stored, inputs, tuple(files), StoredOptions, fault=InputError, files=tuple(files.values())
    )


def _files(slot: str, options: StoredOptions) -> dict[type[Interface], Path]:
    path = options.path
    if (path / NAME).is_file():
        run = Run(path)
        names = [name for name, entry in run.manifest["datasets"].items() if entry["producer"] == slot]
        found = {interface_called(name, slot): run.file(name, options.at) for name in names}
    elif options.at:
        raise InputError(f"{slot}.at: {path} is not a run")
    elif path.is_dir():
        files = {file.stem: file for file in sorted(path.glob("*.nc"))}
        kinds = _usual_outputs(slot) or [interface_called(name, slot) for name in files]
        found = {kind: files[kind.dataset_name] for kind in kinds if kind.dataset_name in files}
    elif path.is_file():
        found = {_best_fit(slot, read_file(path, InputError), path): path}
    else:
        raise InputError(f"{slot}: there is no file {path}")
    if not found:
        raise InputError(f"{slot}: {path} holds no dataset of this slot")
    return found


def _usual_outputs(slot: str) -> list[type[Interface]]:
    return list(dict.fromkeys(kind for module in all_modules()[0] if module.slot == slot for kind in module.outputs))


def _best_fit(slot: str, data: Any, path: Path) -> type[Interface]:
    kinds = _usual_outputs(slot) or list(known_interfaces().values())[::-1]

    def fit(kind: type[Interface]) -> tuple[int, bool]:
        return -len(kind.variables.keys() ^ data.keys()), path.stem.startswith(kind.dataset_name)

    if not (sharing := [kind for kind in kinds if kind.variables.keys() & data.keys()]):
        raise InputError(f"{slot}: {path} has none of the variables of {listing(kind.dataset_name for kind in kinds)}")
    return max(sharing, key=fit)
