"""Reads pandapower's JSON as data only. Its own loader imports whatever class a file names."""

import json
import logging
import warnings
from pathlib import Path
from typing import Any

import pandas as pd

from nexus import InputError
from nexus_kit.tables import read_text

_SCALARS = ("version", "format_version", "name", "f_hz", "sn_mva", "sn_kva")
_DTYPES = ("float64", "int64", "int32", "uint32", "uint64", "bool", "boolean", "Int64")


def read_net(path: Path) -> Any:
    """A pandapower net, read without loading any class that the file names."""
    import pandapower as pp

    text = read_text(path)
    try:
        content = _unwrapped(json.loads(text))
        tables = {name: _frame(value) for name, value in content.items() if _is_frame(value)}
        if "bus" not in tables:
            raise InputError(f"{path}: not a pandapower net, as it has no table `bus`")
        net = pp.create_empty_network()
        for name, table in tables.items():
            if not name.startswith(("res_", "_")) and isinstance(
                net.get(name, table), pd.DataFrame
            ):
                net[name] = table
        net.update({name: _scalar(content[name]) for name in _SCALARS if name in content})
        net["format_version"] = str(
            net.format_version if "format_version" in content else net.version
        )
        _upgrade(net)
    except InputError:
        raise
    except Exception as error:  # from JSON, pandas or pandapower, in as many types
        raise InputError(
            f"{path}: not a readable pandapower net ({type(error).__name__}: {error})"
        ) from None
    return net


def _unwrapped(value: Any) -> Any:
    inner = value.get("_object", value)
    return json.loads(inner) if isinstance(inner, str) else inner


def _scalar(value: Any) -> Any:
    return value["_object"] if isinstance(value, dict) else value


def _is_frame(value: Any) -> bool:
    return isinstance(value, dict) and value.get("_class") in ("DataFrame", "GeoDataFrame")


def _frame(value: dict[str, Any]) -> pd.DataFrame:
    content = _unwrapped(value)
    if value["_class"] == "GeoDataFrame":
        return pd.DataFrame()
    if value.get("orient", "split") == "split":
        frame = pd.DataFrame(content["data"], content["index"], content["columns"])
    else:
        frame = pd.DataFrame(content).rename(index=int)
    for column, dtype in (value.get("dtype") or {}).items():
        if column in frame and dtype in _DTYPES:
            frame[column] = frame[column].astype(dtype)
    return frame


def _upgrade(net: Any) -> None:
    import pandapower as pp

    for table in ("controller", "characteristic"):  # they hold objects, which stay unread
        if table in net:
            net[f"unread_{table}"], net[table] = net[table], net[table].iloc[:0]
    logging.disable(logging.WARNING)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            pp.convert_format(net)
    finally:
        logging.disable(logging.NOTSET)
