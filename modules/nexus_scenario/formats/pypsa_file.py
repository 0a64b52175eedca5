"""Reads a PyPSA network's tables from netCDF or from a CSV folder, without PyPSA."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nexus import InputError
from nexus.files import opened_netcdf
from nexus_kit.tables import check_file

_TEXTS = ("name", "bus", "bus0", "bus1", "bus2", "carrier", "type", "country", "zone")


@dataclass
class Network:
    """PyPSA stores only what differs from its defaults. This remembers what has been asked for."""

    snapshots: pd.DataFrame
    static: dict[str, pd.DataFrame] = field(default_factory=dict)
    dynamic: dict[tuple[str, str], pd.DataFrame] = field(default_factory=dict)
    used: set[tuple[str, str]] = field(default_factory=set)

    def table(self, component: str, **defaults: Any) -> pd.DataFrame:
        """These attributes of a component, with their defaults where the file has none."""
        frame = self.static.get(component, pd.DataFrame(index=pd.Index([], dtype=object)))
        self.used |= {(component, name) for name in defaults}
        columns = {}
        for name, default in defaults.items():
            values = (
                frame[name].to_numpy(object)
                if name in frame
                else np.full(len(frame), default, object)
            )
            values = np.where(pd.isna(values) | (values == ""), default, values)
            columns[name] = values if isinstance(default, str) else values.astype(type(default))
        return pd.DataFrame(columns, frame.index)

    def series(self, component: str, attribute: str) -> pd.DataFrame:
        """An attribute by snapshot, for the components in which it varies."""
        self.used.add((component, f"{attribute} by time"))
        return self.dynamic.get((component, attribute), pd.DataFrame(index=self.snapshots.index))

    def unused(self) -> dict[str, list[str]]:
        """By component, the attributes that the file holds and nothing has asked for."""
        present = [
            (component, str(name)) for component, frame in self.static.items() for name in frame
        ]
        found: dict[str, list[str]] = {}
        for component, name in [
            *present,
            *((component, f"{name} by time") for component, name in self.dynamic),
        ]:
            if (component, name) not in self.used:
                found.setdefault(component, []).append(name)
        return found


def read_network(path: Path) -> Network:
    """A network from netCDF or from a folder of CSV files."""
    network = _from_folder(path) if path.is_dir() else _from_netcdf(path)
    if "buses" not in network.static:
        raise InputError(f"{path}: not a PyPSA network, as it has no buses")
    if "period" in network.snapshots:
        raise InputError(f"{path}: has several investment periods. Export one of them from PyPSA.")
    return network


def _from_netcdf(path: Path) -> Network:
    check_file(path)
    with opened_netcdf(path) as data:
        snapshots = {
            str(name).removeprefix("snapshots_"): array.values
            for name, array in data.items()
            if array.dims == ("snapshots",)
        }
        index = data["snapshots"].values if "snapshots" in data.dims else ["now"]
        network = Network(pd.DataFrame({"snapshot": index} | snapshots))
        for dim in map(str, data.dims):
            if dim.endswith("_i"):
                component, _, attribute = dim.removesuffix("_i").partition("_t_")
                labels = pd.Index(data[dim].values.astype(str), dtype=object)
                if attribute:
                    network.dynamic[component, attribute] = pd.DataFrame(
                        data[dim.removesuffix("_i")].values, columns=labels
                    )
                else:
                    own = {
                        str(name): array.values
                        for name, array in data.items()
                        if array.dims == (dim,)
                    }
                    network.static[component] = pd.DataFrame(own, labels).rename(
                        columns=lambda n, c=component: n[len(c) + 1 :]
                    )
    return network


def _from_folder(folder: Path) -> Network:
    def read(file: Path) -> pd.DataFrame:
        check_file(file)
        return pd.read_csv(
            file, dtype={0: str} | dict.fromkeys(_TEXTS, str), keep_default_na=False, na_values=[""]
        )

    snapshots = (
        read(folder / "snapshots.csv")
        if (folder / "snapshots.csv").is_file()
        else pd.DataFrame({"name": ["now"]})
    )
    network = Network(
        snapshots
        if "snapshot" in snapshots
        else snapshots.rename(columns={snapshots.columns[0]: "snapshot"})
    )
    for file in sorted(folder.glob("*.csv")):
        component, _, attribute = file.stem.partition("-")
        if component not in ("snapshots", "network"):
            frame = read(file)
            frame = frame.set_index(frame.columns[0])
            if attribute:
                network.dynamic[component, attribute] = _in_order(frame, network.snapshots, file)
            else:
                network.static[component] = frame
    return network


def _in_order(frame: pd.DataFrame, snapshots: pd.DataFrame, file: Path) -> pd.DataFrame:
    """Rows are labelled by their snapshot, or by its position."""
    for labels in (snapshots.snapshot.astype(str), snapshots.index.astype(str)):
        if set(labels) == set(frame.index):
            return frame.loc[labels].reset_index(drop=True).astype(float)
    raise InputError(f"{file}: its rows are not the snapshots of snapshots.csv")
