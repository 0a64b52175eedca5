"""`use: stored`: files stand in for a slot."""

from pathlib import Path
from typing import Any

from pydantic import Field

from nexus.adapters.outside_files import adopt, interface_called, read_file
from nexus.contract.errors import InputError, listing
from nexus.contract.interface import Interface
from nexus.contract.module import Input, Module
from nexus.contract.options import Options
from nexus.contract.registry import all_modules, known_interfaces
from nexus.storage.manifest import NAME
from nexus.storage.reader import RunReader


class StoredOptions(Options):
    """Hand on stored or edited datasets, in place of a model. Short: `--use SLOT=FILE.nc`."""

    path: Path = Field(
        description="A netCDF file, a folder of files named after their datasets, or a run."
    )
    at: dict[str, int] = Field(
        default_factory=dict, description="In a run, a point such as {economy: 2}."
    )

    def input_files(self) -> list[Path]:
        """Of a run, only the manifest: the module names the files that it reads."""
        return [self.path / NAME] if (self.path / NAME).is_file() else [self.path]


def stored_module(slot: str, options: StoredOptions) -> Module:
    """A module that gives what the files hold."""
    files = _files(slot, options)

    def stored(**others: Interface | None) -> tuple[Interface, ...]:
        return tuple(
            adopt(read_file(file, InputError), kind, others.values())
            for kind, file in files.items()
        )

    # It reads the datasets whose labels it must match, so it runs after them and is held to them.
    referred = {name for kind in files for name in kind.referred()}
    referred -= {kind.dataset_name for kind in files}
    inputs = {name: Input(interface_called(name, slot), optional=True) for name in sorted(referred)}
    return Module(
        "stored",
        slot,
        stored,
        inputs,
        outputs=tuple(files),
        options_type=StoredOptions,
        fault=InputError,
        files=tuple(files.values()),
    )


def _files(slot: str, options: StoredOptions) -> dict[type[Interface], Path]:
    """The file of each dataset that the slot is to hand on."""
    path = options.path
    if (path / NAME).is_file():
        run = RunReader(path)
        names = [
            name for name, entry in run.manifest["datasets"].items() if entry["producer"] == slot
        ]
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
    """What the slot's installed implementations write."""
    modules = [module for module in all_modules()[0] if module.slot == slot]
    return list(dict.fromkeys(kind for module in modules for kind in module.outputs))


def _best_fit(slot: str, data: Any, path: Path) -> type[Interface]:
    """The interface whose variables differ least from the file's. Its name breaks a tie."""
    kinds = _usual_outputs(slot) or list(known_interfaces().values())[::-1]

    def fit(kind: type[Interface]) -> tuple[int, bool]:
        return -len(kind.variables.keys() ^ data.keys()), path.stem.startswith(kind.dataset_name)

    sharing = [kind for kind in kinds if kind.variables.keys() & data.keys()]
    if not sharing:
        names = listing(kind.dataset_name for kind in kinds)
        raise InputError(f"{slot}: {path} has none of the variables of {names}")
    return max(sharing, key=fit)
