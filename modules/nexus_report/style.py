"""One look for all plots, and one colour for each technology."""

import html
import re
import zlib
from collections.abc import Iterable
from itertools import cycle
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.colors import qualitative

INK = "#1f2933"
GREY = "#8795a1"
BLUE = "#2b6cb0"
RED = "#c8372d"
PALE = "#cbd2d9"
SERIES = ("#2b6cb0", "#e08a1e", "#2f9e6e", "#8456b8", "#159db3", "#a0522d", "#d65c9d", "#7a8b2a")

_LEAST_DISTANCE = 45  # between two technologies' colours, in red, green and blue from 0 to 255
_SHADES = (0, 0.35, -0.3, 0.6, -0.5)  # toward white, or toward black

# In stacking order, from base load up. The first pattern that fits a name wins.
_TECHNOLOGIES = {
    "nucl": "#b5527a",
    "lign|brown": "#7a5230",
    "coal": "#454b52",
    "bio|waste": "#5a8f3d",
    "inflex|chp|geo": "#9c8f7a",
    "other": "#b7b7a4",
    "ror|river": "#5db7de",
    "hydrogen|electroly": "#ee6fc1",
    "gassc|ocgt": "#f2a272",
    "gas|ccgt|^ng$": "#dd6b3d",
    "oil": "#6d2b57",
    "windoff|offshore|offwind": "#1e8c7e",
    "wind": "#66c2a5",
    "roof": "#fbe08a",
    "pv|solar": "#f5c026",
    "pump|phs": "#7986cb",
    r"dam|hydro|reservoir": "#1f5fa8",
    "batter|stor": "#b04fd6",
}


def text(label: object) -> str:
    """A label made safe to show. Plotly reads some HTML in any name, links too."""
    return html.escape(str(label), quote=False)


def texts(labels: Iterable[object]) -> list[str]:
    """Several labels made safe to show."""
    return [text(label) for label in labels]


def technology_colours(technologies: Iterable[str]) -> dict[str, str]:
    """In stacking order, and no two alike. Names that fit one pattern get shades of its colour."""
    palette = list(_TECHNOLOGIES.values())
    rank = {name: _rank(name) for name in set(technologies)}
    names = sorted(rank, key=lambda name: (rank[name], len(name), name))
    firsts = {rank[name]: name for name in reversed(names) if rank[name] < len(palette)}
    colours = {name: palette[own] for own, name in firsts.items()}
    for name in (name for name in names if name not in colours):
        start = zlib.crc32(name.encode()) % len(_SPARE)  # so that it is the same in other runs
        choices = [*_SPARE[start:], *_SPARE[:start]]
        if rank[name] < len(palette):
            choices = [_shade(palette[rank[name]], own) for own in _SHADES] + choices
        taken = np.array([_channels(colour) for colour in (*colours.values(), "#ffffff")])
        distance = [np.linalg.norm(taken - _channels(own), axis=1).min() for own in choices]
        colours[name] = choices[np.minimum(distance, _LEAST_DISTANCE).argmax()]
    return {name: colours[name] for name in names}


def _rank(name: str) -> int:
    for rank, pattern in enumerate(_TECHNOLOGIES):
        if re.search(pattern, name, re.IGNORECASE):
            return rank
    return len(_TECHNOLOGIES)


def _channels(colour: str) -> np.ndarray:
    return np.array(list(bytes.fromhex(colour[1:])), float)


def _shade(colour: str, lighter: float) -> str:
    channels = _channels(colour)
    channels += lighter * (255 - channels if lighter > 0 else channels)
    return "#" + bytes(channels.astype("uint8")).hex()


_SPARE = [_shade(colour, own) for own in _SHADES for colour in (*SERIES, *qualitative.Dark24)]


def zone_colours(zones: Iterable[str], focus: str) -> dict[str, str]:
    """The focus zone is red, and comes last, so that it is drawn on top."""
    others = [zone for zone in zones if zone != focus]
    return dict(zip(others, cycle(SERIES))) | {focus: RED}


def figure(title: str, y: str = "", x: str = "", height: int = 400, **layout: Any) -> go.Figure:
    """An empty figure in the report's look, with the titles of its axes."""
    axis = {"gridcolor": "#edf0f2", "zerolinecolor": PALE, "linecolor": PALE, "automargin": True}
    base = {
        "template": "none",
        "title": {
            "text": text(title),
            "x": 0,
            "xref": "container",
            "pad": {"l": 8},
            "font": {"size": 15},
        },
        "font": {
            "family": "system-ui, 'Segoe UI', Helvetica, Arial, sans-serif",
            "size": 12,
            "color": INK,
        },
        "xaxis": axis | {"title": {"text": text(x)}},
        "yaxis": axis | {"title": {"text": text(y), "standoff": 8}},
        "margin": {"l": 60, "r": 20, "t": 48, "b": 44},
        "height": height,
        "hoverlabel": {"namelength": -1},
    }
    return go.Figure(layout=base).update_layout(**layout)


def over_time(values: pd.Series) -> dict[str, Any]:
    """A trace's data for hourly values, without a stamp for each."""
    return {"x0": values.index[0].isoformat(), "dx": 3_600_000, "y": values.to_numpy(np.float32)}


def scaled(largest: float, unit: str) -> tuple[float, str]:
    """A divisor and its unit, for values in MW, MWh or money."""
    if unit.startswith("MW"):
        units = [unit, "G" + unit[1:], "T" + unit[1:]]
    else:
        units = [unit, f"thousand {unit}", f"million {unit}", f"billion {unit}"]
    # The next unit takes over at 5,000.
    thousands = np.log10(max(abs(largest), 1) / 5) // 3
    power = int(np.clip(thousands, 0, len(units) - 1))
    return 1e3**power, units[power]


def number(value: Any) -> str:
    """With the digits that a reader wants. A year, or what is no number, stays as it is."""
    if isinstance(value, bool) or not isinstance(value, Real):
        return "" if pd.isna(value) else str(value)
    size = abs(float(value))
    if not np.isfinite(size):
        return "" if np.isnan(size) else str(value)
    if size >= 1e6:
        scale, word = (1e9, "billion") if size >= 1e9 else (1e6, "million")
        return f"{number(float(value) / scale)} {word}"
    if (isinstance(value, Integral) and size < 1e4) or not size:
        return f"{value:z.0f}"
    if 1e-9 < size < 0.1:
        return f"{value:.2g}"
    return f"{value:z,.{2 - np.digitize(size, [10, 100])}f}"


def shortened(sentence: str) -> str:
    """With each of its numbers of a million or more as `number` gives it."""
    millions = r"(?<![\w,.])\d{1,3}(,\d{3}){2,}(\.\d+)?(?![\w,]\d)"
    return re.sub(millions, lambda found: number(float(found[0].replace(",", ""))), sentence)


def bar_labels(heights: np.ndarray) -> list[str]:
    """A bar plot's `texttemplate`, with three digits for each bar from 1 up."""
    decimals = 2 - np.digitize(np.abs(heights), [10, 100])
    return [f"%{{y:,.{count}~f}}" for count in decimals]


def button_row(buttons: list[dict[str, Any]], y: float) -> list[dict[str, Any]]:
    """A figure's `updatemenus`, as buttons at its top right."""
    return [{"type": "buttons", "direction": "right", "buttons": buttons, "x": 0.85, "y": y}]
