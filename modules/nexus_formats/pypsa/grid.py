"""A PyPSA network's buses, lines and transformers as scenario tables."""

import numpy as np
import pandas as pd

from nexus_formats.converted import CLOSED_MW, TOO_CHEAP, UNLIMITED_MW, Converted
from nexus_formats.pypsa.attributes import ATTRIBUTES
from nexus_formats.pypsa.file import BY_TIME, Network
from nexus_formats.pypsa.sizes import sized
from nexus_interfaces.grid import BASE_MVA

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
# Short-circuit voltage and its real part, in percent: where PyPSA's standard types differ from
# pandapower's of the same name. They follow Oswald, "Transformatoren" (2005).
_TRANSFORMER_TYPES = {
    "25 MVA 110/10 kV": (10.04, 0.276),
    "25 MVA 110/20 kV": (11.2, 0.282),
    "40 MVA 110/10 kV": (10.04, 0.295),
    "40 MVA 110/20 kV": (11.2, 0.302),
    "63 MVA 110/10 kV": (10.04, 0.31),
    "63 MVA 110/20 kV": (11.2, 0.322),
}
ELECTRIC = ("ac", "dc", "electricity", "low voltage")


def set_points(network: Network, kind: str, frame: pd.DataFrame) -> pd.DataFrame:
    """MW by (snapshot, component), and NaN where PyPSA's optimiser is free."""
    only_series_count = network.is_older_than(1, 0)
    return network.dense(kind, frame.p_set * np.nan if only_series_count else frame.p_set)


def on_the_grid(result: Converted, kind: str, frame: pd.DataFrame, buses: pd.Index) -> pd.DataFrame:
    """The components whose buses are all electric."""
    ends = frame.filter(["bus", "bus0", "bus1"])
    is_electric = ends.isin(set(buses)).all(axis=1)
    result.warn(
        f"{kind} at buses that are not electric, which are left out",
        frame.index[~is_electric],
        "Their cost, and what they take from the grid or give to it, are missing",
    )
    return frame[is_electric]


def add_buses(network: Network, result: Converted, of_stores: pd.Series) -> pd.DataFrame:
    """Add the table buses, and give PyPSA's electric buses, but for those `of_stores`."""
    buses = network.table("buses", v_nom=1.0, x=np.nan, y=np.nan, carrier="AC", country="", zone="")
    buses = buses[~buses.index.isin(of_stores)]
    buses = buses[buses.carrier.str.lower().isin(ELECTRIC)]
    if buses.empty:
        raise ValueError(f"none of its buses has one of the carriers {', '.join(ELECTRIC)}")
    on_a_map = not ((buses.x.abs() > 180) | (buses.y.abs() > 90)).any()
    place = {"lon": buses.x, "lat": buses.y} if on_a_map else {}
    zone = buses.zone.where(buses.zone != "", buses.country)
    result.tables["buses"] = pd.DataFrame(
        {"bus": buses.index, "zone": zone, "kv": buses.v_nom} | place
    )
    return buses


def add_branches(network: Network, result: Converted, buses: pd.DataFrame) -> None:
    """Add the table branches, from lines and transformers."""
    lines = _branches(network, result, "lines", buses.index, b=0.0, length=0.0)
    lines = _lines(network, lines, buses)
    taps = {"tap_ratio": 1.0, "phase_shift": 0.0, "tap_position": 0.0}
    transformers = _branches(network, result, "transformers", buses.index, **taps)
    transformers = _transformers(network, transformers)
    if network.is_older_than(1, 3):
        result.warn(
            "transformers with a phase_shift, which PyPSA's optimiser ignored before version 1.3",
            transformers.index[transformers.shift_deg != 0],
            "It acts here, so flows in meshes differ",
        )
    clashes = transformers.index.isin(lines.index)
    transformers.index = transformers.index.where(~clashes, "transformer " + transformers.index)
    frame = pd.concat([part for part in (lines, transformers) if len(part)] or [lines])

    has_no_circuit = (frame.type != "") & (frame.num_parallel <= 0)
    result.note("branches left out, as they have no circuit", frame.index[has_no_circuit])
    frame = frame[~has_no_circuit]
    ends = pd.DataFrame({"branch": frame.index, "from_bus": frame.bus0, "to_bus": frame.bus1})
    own = frame.filter(["kind", "x_pu", "r_pu", "b_pu", "length_km", "tap", "shift_deg"])
    result.tables["branches"] = pd.concat([ends, own], axis=1).assign(
        rating_mw=_ratings(network, result, frame),
        circuits=frame.num_parallel.round().clip(1, 1000),
    )


def _branches(
    network: Network, result: Converted, kind: str, buses: pd.Index, **more: float
) -> pd.DataFrame:
    frame = sized(
        network,
        result,
        kind,
        "s_nom",
        bus0="",
        bus1="",
        type="",
        x=0.0,
        r=0.0,
        s_max_pu=1.0,
        num_parallel=1.0,
        **more,
    )
    shares = network.dense(kind, frame.s_max_pu)
    ATTRIBUTES.warn(result, kind, "s_max_pu", frame.index[shares.nunique() > 1], BY_TIME)
    ends = {*frame.bus0, *frame.bus1}
    if unknown := sorted(ends - set(network.static["buses"].index)):
        raise ValueError(f"one of its {kind} ends at the bus {unknown[0]}, which does not exist")
    return on_the_grid(result, kind, frame.assign(s_max_pu=shares.mean()), buses)


def _ratings(network: Network, result: Converted, frame: pd.DataFrame) -> pd.Series:
    """To PyPSA, a branch with a rating of 0 carries nothing, and still ties its ends' angles."""
    if not frame["size"].any() and not network.is_solved:  # made for load flows only
        result.warn("branches have no s_nom, so none has a limit", frame.index, TOO_CHEAP)
        return frame["size"]
    rating = frame["size"] * frame.s_max_pu
    result.note("branches whose rating is s_nom times s_max_pu", frame.index[frame.s_max_pu != 1])
    result.note(f"closed branches, rated {CLOSED_MW:g} MW", frame.index[rating < CLOSED_MW])
    return rating.clip(lower=CLOSED_MW).where(rating < UNLIMITED_MW, 0)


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
    standard.loc[list(_TRANSFORMER_TYPES), ["vsc", "vscr"]] = list(_TRANSFORMER_TYPES.values())
    own = network.table("transformer_types", **dict.fromkeys(keys.values(), 0.0))
    kind = _typed(frame, pd.concat([standard, own]) if len(own) else standard, "transformer")
    r = (kind.vscr / 100 / frame.num_parallel).fillna(frame.r)
    x = (np.sqrt(kind.vsc**2 - kind.vscr**2) / 100 / frame.num_parallel).fillna(frame.x)
    base = kind.s_nom.fillna(frame.s_nom) / BASE_MVA
    return frame.assign(
        kind="transformer",
        x_pu=x / base,
        r_pu=r / base,
        size=kind.s_nom.mask(frame.is_optimised).fillna(frame["size"]),
        tap=(1 + (frame.tap_position - kind.tap_neutral) * kind.tap_step / 100).fillna(
            frame.tap_ratio
        ),
        shift_deg=kind.phase_shift.fillna(frame.phase_shift),
    )
