"""A PyPSA network's buses, lines, transformers and links as scenario tables."""

import numpy as np
import pandas as pd

from nexus_interfaces.grid import BASE_MVA
from nexus_scenario.formats.converted import Converted
from nexus_scenario.formats.pypsa_file import Network

# Ohm, ohm and nF for each km: PyPSA's standard types beyond pandapower's, most after Oeding and
# Oswald (2011).
_LINE_TYPES = {
    "Al/St 240/40 2-bundle 220.0": (0.06, 0.301, 12.5),
    "Al/St 240/40 3-bundle 300.0": (0.04, 0.265, 13.2),
    "Al/St 240/40 4-bundle 380.0": (0.03, 0.246, 13.8),
    "Al/St 490/64 4-bundle 380.0": (0.015, 0.16, 16.5),
    "Al/St 560/50 4-bundle 750.0": (0.013, 0.276, 13.13),
    "HTLS 4-bundle 380.0": (0.02, 0.26, 13.9),
    "HVDC XLPE 1000": (0.0022, 1e-6, 0),
    "HVDC Oil filled 1400": (0.00264, 1e-6, 0),
}
_ELECTRIC = ("ac", "dc", "electricity", "low voltage")
_UNLIMITED_MW = 1e6


def component(
    network: Network, result: Converted, name: str, size: str, **defaults: object
) -> pd.DataFrame:
    """The active rows, with their optimised size if the network has been solved."""
    sizes = {size: 0.0, f"{size}_opt": np.nan, f"{size}_extendable": False}
    frame = network.table(name, active=True, **sizes, **defaults)
    result.note(f"{name} left out, as inactive", frame.index[~frame.active])
    frame = frame[frame.active]
    extendable = frame[f"{size}_extendable"]
    optimum = frame[f"{size}_opt"]
    result.note(
        f"extendable {name} at their optimised size", frame.index[extendable & optimum.notna()]
    )
    result.note(
        f"extendable {name} at their present size", frame.index[extendable & optimum.isna()]
    )
    return frame.assign(
        size=optimum.where(extendable).fillna(frame[size]).clip(upper=_UNLIMITED_MW * 1e3)
    )


def add_buses(network: Network, result: Converted) -> pd.DataFrame:
    """Add the table buses, and give PyPSA's electric buses."""
    buses = network.table("buses", v_nom=1.0, x=np.nan, y=np.nan, carrier="AC", country="", zone="")
    electric = buses.carrier.str.lower().isin(_ELECTRIC)
    result.note(
        "buses of other carriers, left out with all that is at them but storage",
        buses.index[~electric],
    )
    buses = buses[electric]
    on_a_map = not ((buses.x.abs() > 180) | (buses.y.abs() > 90)).any()
    place = {"lon": buses.x, "lat": buses.y} if on_a_map else {}
    zone = buses.zone.where(buses.zone != "", buses.country)
    result.tables["buses"] = pd.DataFrame(
        {"bus": buses.index, "zone": zone, "kv": buses.v_nom} | place
    )
    return buses


def add_branches(network: Network, result: Converted, buses: pd.DataFrame) -> None:
    """Add the table branches, from lines and transformers."""
    both = {
        "bus0": "",
        "bus1": "",
        "type": "",
        "x": 0.0,
        "r": 0.0,
        "s_max_pu": 1.0,
        "num_parallel": 1.0,
    }
    lines = _lines(
        network, component(network, result, "lines", "s_nom", **both, b=0.0, length=0.0), buses
    )
    taps = {"tap_ratio": 1.0, "phase_shift": 0.0, "tap_position": 0.0}
    transformers = _transformers(
        network, component(network, result, "transformers", "s_nom", **both, **taps)
    )
    transformers.index = transformers.index.where(
        ~transformers.index.isin(lines.index), "transformer " + transformers.index
    )
    frame = pd.concat([part for part in (lines, transformers) if len(part)] or [lines])
    result.note("branches left out, as they have no circuit", frame.index[frame.num_parallel <= 0])
    frame = frame[frame.num_parallel > 0]
    result.note(
        "branches with an s_nom of 0, which here means no limit", frame.index[frame["size"] == 0]
    )
    result.note("branches whose rating is s_nom times s_max_pu", frame.index[frame.s_max_pu != 1])
    rating = frame["size"] * frame.s_max_pu
    own = frame[
        frame.columns.intersection(
            ["kind", "x_pu", "r_pu", "b_pu", "length_km", "tap", "shift_deg"]
        )
    ]
    ends = pd.DataFrame({"branch": frame.index, "from_bus": frame.bus0, "to_bus": frame.bus1})
    circuits = frame.num_parallel.round().clip(1, 1000)
    result.tables["branches"] = pd.concat([ends, own], axis=1).assign(
        rating_mw=rating.where(rating < _UNLIMITED_MW, 0), circuits=circuits
    )


def _typed(frame: pd.DataFrame, types: pd.DataFrame, what: str) -> pd.DataFrame:
    types = types[~types.index.duplicated(keep="last")]
    if len(unknown := frame.index[(frame.type != "") & ~frame.type.isin(types.index)]):
        kind = frame.type[unknown[0]]
        raise ValueError(
            f"{what} {unknown[0]} has the unknown type {kind!r}; "
            "export with export_standard_types=True"
        )
    return types.reindex(frame.type).set_axis(frame.index).astype(float)


def _lines(network: Network, lines: pd.DataFrame, buses: pd.DataFrame) -> pd.DataFrame:
    from pandapower.std_types import basic_line_std_types

    keys = "r_ohm_per_km", "x_ohm_per_km", "c_nf_per_km"
    known = {
        name: tuple(values[key] for key in keys) for name, values in basic_line_std_types().items()
    } | _LINE_TYPES
    own = network.table("line_types", r_per_length=0.0, x_per_length=0.0, c_per_length=0.0)
    known |= dict(zip(own.index, own.to_numpy(), strict=True))
    per_km = _typed(lines, pd.DataFrame(list(known.values()), list(known), ["r", "x", "c"]), "line")
    r, x = (
        (per_km[name] * lines.length / lines.num_parallel).fillna(lines[name])
        for name in ("r", "x")
    )
    b = (2e-9 * np.pi * 50 * per_km.c * lines.length * lines.num_parallel).fillna(lines.b)
    ohm = lines.bus0.map(buses.v_nom) ** 2 / BASE_MVA
    direct = lines.bus0.map(buses.carrier) == "DC"
    return lines.assign(
        kind="line",
        x_pu=x.mask(direct, r) / ohm,
        r_pu=r / ohm,
        b_pu=b * ohm,
        length_km=lines.length,
    )


def _transformers(network: Network, frame: pd.DataFrame) -> pd.DataFrame:
    from pandapower.std_types import basic_trafo_std_types

    keys = {
        "sn_mva": "s_nom",
        "vk_percent": "vsc",
        "vkr_percent": "vscr",
        "shift_degree": "phase_shift",
    }
    keys |= {"tap_neutral": "tap_neutral", "tap_step_percent": "tap_step"}
    standard = (
        pd.DataFrame(basic_trafo_std_types())
        .T.reindex(columns=list(keys))
        .rename(columns=keys)
        .astype(float)
    )
    own = network.table("transformer_types", **dict.fromkeys(keys.values(), 0.0))
    kind = _typed(frame, pd.concat([standard, own]) if len(own) else standard, "transformer")
    r = (kind.vscr / 100 / frame.num_parallel).fillna(frame.r)
    x = (np.sqrt(kind.vsc**2 - kind.vscr**2) / 100 / frame.num_parallel).fillna(frame.x)
    base = kind.s_nom.fillna(frame.s_nom) / BASE_MVA
    return frame.assign(
        kind="transformer",
        x_pu=x / base,
        r_pu=r / base,
        size=kind.s_nom.fillna(frame["size"]),
        tap=(1 + (frame.tap_position - kind.tap_neutral) * kind.tap_step / 100).fillna(
            frame.tap_ratio
        ),
        shift_deg=kind.phase_shift.fillna(frame.phase_shift),
    )


def add_links(result: Converted, links: pd.DataFrame, buses: pd.DataFrame) -> None:
    """Add the table links, from the links between electric buses."""
    links = links[links.bus0.isin(buses.index) & links.bus1.isin(buses.index)]
    result.note("links whose losses are not carried over", links.index[links.efficiency != 1])
    result.note("links whose cost is not carried over", links.index[links.marginal_cost != 0])
    result.note(
        "links whose least flow is not carried over",
        links.index[(links.p_min_pu > 0) | (links.p_max_pu < 0)],
    )
    result.tables["links"] = pd.DataFrame(
        {"link": links.index, "from_bus": links.bus0, "to_bus": links.bus1}
    ).assign(
        rating_mw=(links["size"] * links.p_max_pu).clip(lower=0),
        reverse_rating_mw=(-links["size"] * links.p_min_pu).clip(lower=0),
    )
