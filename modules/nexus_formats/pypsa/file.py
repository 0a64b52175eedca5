"""Reads a PyPSA network's tables from netCDF or from a CSV folder, without PyPSA."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from nexus import InputError
from nexus.files import opened_netcdf
from nexus_kit.tables import check_file

_TEXTS = ("name", "bus", "bus0", "bus1", "bus2", "carrier", "type", "country", "zone")
STATIC = ""
BY_TIME = " by time"
PIECEWISE = " in pieces"


@dataclass
class Network:
    """PyPSA stores only what differs from its defaults. This remembers what has been asked for.

    Attributes:
        static: By kind of component, its table.
        dynamic: By kind and attribute, values by (snapshot, component).
        piecewise: By kind and attribute, values by (breakpoint, (component, axis)).
        about: The network's own attributes, such as its objective.
        used: The kind, attribute and form of all that has been asked for.
    """

    snapshots: pd.DataFrame
    static: dict[str, pd.DataFrame] = field(default_factory=dict)
    dynamic: dict[tuple[str, str], pd.DataFrame] = field(default_factory=dict)
    piecewise: dict[tuple[str, str], pd.DataFrame] = field(default_factory=dict)
    about: dict[str, Any] = field(default_factory=dict)
    used: set[tuple[str, str, str]] = field(default_factory=set)

    @property
    def is_solved(self) -> bool:
        """Whether it holds an objective, or any optimised size above 0."""
        sizes = (frame.filter(like="_nom_opt").astype(float) for frame in self.static.values())
        return pd.notna(self.about.get("objective")) or any(
            (own > 0).any(axis=None) for own in sizes
        )

    def is_older_than(self, *version: int) -> bool:
        """Whether an earlier PyPSA wrote it. A file that does not say counts as new."""
        own = tuple(map(int, re.findall(r"\d+", str(self.about.get("pypsa_version")))))
        return bool(own) and own < version

    def table(self, kind: str, **defaults: Any) -> pd.DataFrame:
        """These attributes of a kind of component, with their defaults where the file has none."""
        frame = self.static.get(kind, pd.DataFrame(index=pd.Index([], dtype=object)))
        columns = {}
        for name, default in defaults.items():
            self.used.add((kind, name, STATIC))
            values = np.full(len(frame), default, object)
            if name in frame:
                given = frame[name].to_numpy(object)
                values = np.where(pd.isna(given) | (given == ""), values, given)
            columns[name] = values if isinstance(default, str) else values.astype(type(default))
        return pd.DataFrame(columns, frame.index)

    def series(self, kind: str, attribute: str) -> pd.DataFrame:
        """An attribute by snapshot, for the components in which it varies."""
        self.used.add((kind, attribute, BY_TIME))
        return self.dynamic.get((kind, attribute), pd.DataFrame(index=self.snapshots.index))

    def dense(self, kind: str, static: pd.Series, peek: bool = False) -> pd.DataFrame:
        """An attribute by snapshot, for all components that the column `static` has.

        With `peek`, it does not count as carried over.
        """
        values = np.repeat([static.to_numpy(float)], len(self.snapshots), axis=0)
        nothing = pd.DataFrame(index=self.snapshots.index)
        name = str(static.name)
        varying = self.dynamic.get((kind, name), nothing) if peek else self.series(kind, name)
        varying = varying.filter(static.index)
        values[:, static.index.get_indexer(varying.columns)] = varying
        return pd.DataFrame(values, self.snapshots.index, static.index)

    def pieces(self, kind: str, attribute: str) -> dict[str, pd.DataFrame]:
        """By component, the breakpoints of an attribute that is piecewise linear."""
        self.used.add((kind, attribute, PIECEWISE))
        frame = self.piecewise.get((kind, attribute))
        if frame is None:
            return {}
        return {name: frame[name].dropna() for name in frame.columns.unique(0)}


def read_network(path: Path) -> Network:
    """A network from netCDF or from a folder of CSV files."""
    network = _from_folder(path) if path.is_dir() else _from_netcdf(path)
    if "buses" not in network.static:
        raise InputError(f"{path}: not a PyPSA network, as it has no buses")
    if "period" in network.snapshots and network.snapshots.period.nunique() > 1:
        raise InputError(f"{path}: has several investment periods. Export one of them from PyPSA.")
    return network


def _stochastic(path: Path) -> InputError:
    return InputError(
        f"{path}: is a stochastic network with scenarios. "
        "Export one of them from PyPSA, with n.get_scenario(name)."
    )


def _labelled(snapshots: pd.DataFrame) -> pd.DataFrame:
    """With the labels in the column `snapshot`, whichever version wrote them."""
    if "timestep" in snapshots:
        return snapshots.assign(snapshot=snapshots.timestep)
    if "snapshot" in snapshots:
        return snapshots
    return snapshots.rename(columns={snapshots.columns[0]: "snapshot"})


def _from_netcdf(path: Path) -> Network:
    check_file(path)
    with opened_netcdf(path) as data:
        if data.sizes.get("scenario"):
            raise _stochastic(path)
        labels = data["snapshots"].values if "snapshots" in data.dims else ["now"]
        snapshots = {"snapshot": labels} | _columns(data, "snapshots")
        network = Network(_labelled(pd.DataFrame(snapshots)))
        network.about = {re.sub("^network_+", "", key): value for key, value in data.attrs.items()}
        for dim in map(str, data.dims):
            if dim.endswith("_i") and not dim.endswith("_attr_i"):
                _add_from_netcdf(network, data, dim)
    return network


def _columns(data: xr.Dataset, dim: str) -> dict[str, np.ndarray]:
    prefix = dim.removesuffix("_i") + "_"
    own = {str(name): array for name, array in data.items() if array.dims == (dim,)}
    return {name.removeprefix(prefix): array.values for name, array in own.items()}


def _add_from_netcdf(network: Network, data: xr.Dataset, dim: str) -> None:
    name = dim.removesuffix("_i")
    labels = pd.Index(data[dim].values.astype(str), dtype=object)
    if "_pw_" in name:
        kind, _, attribute = name.partition("_pw_")
        network.piecewise[kind, attribute] = data[name].to_series().unstack([1, 2])
    elif "_t_" in name:
        kind, _, attribute = name.partition("_t_")
        network.dynamic[kind, attribute] = pd.DataFrame(data[name].values, columns=labels)
    else:
        network.static[name] = pd.DataFrame(_columns(data, dim), labels)


def _read_csv(file: Path) -> pd.DataFrame:
    check_file(file)
    texts = {0: str} | dict.fromkeys(_TEXTS, str)
    return pd.read_csv(file, dtype=texts, keep_default_na=False, na_values=[""])


def _from_folder(folder: Path) -> Network:
    if (folder / "scenarios.csv").is_file():
        raise _stochastic(folder)
    snapshots = pd.DataFrame({"snapshot": ["now"]})
    if (folder / "snapshots.csv").is_file():
        snapshots = _read_csv(folder / "snapshots.csv")
    network = Network(_labelled(snapshots))
    for file in sorted(set(folder.glob("*.csv")) - {folder / "snapshots.csv"}):
        kind, _, attribute = file.stem.partition("-")
        frame = _read_csv(file)
        if kind == "network":
            network.about = {str(key).lstrip("_"): value for key, value in frame.iloc[0].items()}
        elif attribute.endswith("-pw"):
            pieces = pd.read_csv(file, index_col=0, header=[0, 1])
            network.piecewise[kind, attribute.removesuffix("-pw")] = pieces
        elif attribute:
            frame = frame.set_index(frame.columns[0])
            network.dynamic[kind, attribute] = _in_order(frame, network.snapshots, file)
        else:
            network.static[kind] = frame.set_index(frame.columns[0])
    return network


def _in_order(frame: pd.DataFrame, snapshots: pd.DataFrame, file: Path) -> pd.DataFrame:
    """Rows are labelled by their snapshot, or by its position."""
    for labels in (snapshots.snapshot.astype(str), snapshots.index.astype(str)):
        if set(labels) == set(frame.index):
            return frame.loc[labels].reset_index(drop=True).astype(float)
    raise InputError(f"{file}: its rows are not the snapshots of snapshots.csv")
