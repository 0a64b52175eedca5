"""Net transfer capacities between countries: TYNDP's reference grid, and its projects."""

import pandas as pd

from nexus_build.europe.scope import YEARS, assumed, by_year, zones_of
from nexus_build.europe.tables import Tables
from nexus_build.sources import Sources


def add_borders(tables: Tables, sources: Sources, zones: list[str]) -> None:
    """Swiss borders have real tie lines. Each other one is a link of the same size."""
    ntc = _ntcs(sources)
    for (start, end), own in ntc.iterrows():
        if start == end or not {start, end} <= set(zones):
            continue
        back = ntc.loc[end, start]
        if not (own.any() or back.any()):
            continue
        tables.add("borders", from_zone=start, to_zone=end, ntc_mw=own, ltc_mw=0, coupling="atc")
        if start < end and "CH" not in (start, end):
            ends = {"from_bus": start, "to_bus": end}
            tables.add(
                "links", link=f"{start}-{end}", **ends, rating_mw=own, reverse_rating_mw=back
            )


def _ntcs(sources: Sources) -> pd.DataFrame:
    """MW by (from zone, to zone) and year."""
    grid = pd.read_excel(sources["Reference Grid"], "1. Elec Ref Grid")
    ends = grid.Border.str.split("-", expand=True)
    reference = _both_ways(ends[0], ends[1], grid.iloc[:, 1], grid.iloc[:, 2])
    parts = [pd.DataFrame(dict.fromkeys(YEARS, reference))]

    projects = pd.read_csv(sources["Investment Dataset/GRID.csv"], sep=";", decimal=",")
    for kind, shares in assumed("new_border_share").items():
        rows = projects[projects.BORDER.str.contains(kind) & ~projects.BORDER.str.contains("CH")]
        there, back = (rows[f"{way} CAPACITY INCREASE (MW)"] for way in ("DIRECT", "INDIRECT"))
        added = _both_ways(rows["FROM NODE"], rows["TO NODE"], there, back)
        parts.append(pd.DataFrame({year: share * added for year, share in by_year(shares).items()}))
    return pd.concat(parts).groupby(level=[0, 1]).sum().astype(float)


def _both_ways(start: pd.Series, end: pd.Series, there: pd.Series, back: pd.Series) -> pd.Series:
    first, second = zones_of(start), zones_of(end)
    return pd.concat([there.set_axis([first, second]), back.set_axis([second, first])])
