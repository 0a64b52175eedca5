"""A PyPSA network's links as the table links."""

import numpy as np
import pandas as pd

from nexus_formats.converted import GAINS_BACKWARD, LOSSLESS, Converted
from nexus_formats.pypsa.attributes import ATTRIBUTES
from nexus_formats.pypsa.expansion import enlargement
from nexus_formats.pypsa.file import BY_TIME, Network
from nexus_formats.pypsa.grid import on_the_grid, set_points
from nexus_formats.pypsa.sizes import sized

_BOUNDS = {"least": "p_min_pu", "most": "p_max_pu"}


def read_links(network: Network, result: Converted) -> pd.DataFrame:
    """The active links, with the `least` and the `most` MW that they take at bus0."""
    links = sized(
        network,
        result,
        "links",
        "p_nom",
        carrier="",
        bus0="",
        bus1="",
        p_min_pu=0.0,
        p_max_pu=1.0,
        p_set=np.nan,
        efficiency=1.0,
        marginal_cost=0.0,
    )
    for bound, attribute in _BOUNDS.items():
        links[bound] = links["size"] * network.dense("links", links[attribute]).mean()
    return links


def warn_of_changing_bounds(network: Network, result: Converted, links: pd.DataFrame) -> None:
    """Only a converter's can change."""
    for attribute in _BOUNDS.values():
        shares = network.dense("links", links[attribute])
        ATTRIBUTES.warn(result, "links", attribute, links.index[shares.nunique() > 1], BY_TIME)


def add_links(
    network: Network, result: Converted, links: pd.DataFrame, buses: pd.Index
) -> pd.DataFrame:
    """Add the table links. What they must carry is given back, as exports by (snapshot, bus)."""
    links = on_the_grid(result, "links", links, buses)
    warn_of_changing_bounds(network, result, links)
    efficiency = links.efficiency.where(links.efficiency.between(0, 1), 1)
    is_odd = efficiency != links.efficiency
    result.warn("efficiency of links beyond 0 to 1 is taken as 1", links.index[is_odd], LOSSLESS)
    goes_back = (efficiency < 1) & (links.p_min_pu < 0) & (links["size"] + links.potential > 0)
    result.warn("efficiency of links with p_min_pu < 0", links.index[goes_back], GAINS_BACKWARD)
    ATTRIBUTES.warn(result, "links", "marginal_cost", links.index[links.marginal_cost != 0])

    set_point = set_points(network, "links", links)
    is_fixed = set_point.notna().all()
    ATTRIBUTES.warn(result, "links", "p_set", links.index[set_point.notna().any() & ~is_fixed])
    nearest_to_zero = links.least.clip(lower=0) + links.most.clip(upper=0)
    growth = enlargement(result, "links", links, links.p_max_pu.clip(lower=0))
    is_two_way = links.p_min_pu == -links.p_max_pu
    result.warn(
        "extendable links that grow one way only, as their p_min_pu is neither 0 nor -p_max_pu",
        links.index[(links.potential > 0) & ~is_two_way & (links.p_min_pu != 0)],
        "Flows and cost differ",
    )
    reverse_rating = nearest_to_zero - links.least
    result.tables["links"] = pd.DataFrame(
        {
            "link": links.index,
            "from_bus": links.bus0,
            "to_bus": links.bus1,
            "rating_mw": links.most - nearest_to_zero,
            "reverse_rating_mw": reverse_rating.mask(is_two_way & (links.potential > 0)),
            "loss": (1 - efficiency).round(12),
            "potential_mw": growth.potential,
            "annual_cost": growth.annual_cost,
        }
    )[~is_fixed].copy()

    forced = set_point.where(set_point.notna() & is_fixed, nearest_to_zero, axis=1)
    forced = forced.loc[:, forced.any()]
    result.note("links whose set or least flow is a fixed exchange at their ends", forced)
    arriving = forced * efficiency[forced.columns]
    at_both_ends = pd.concat(
        [forced.rename(columns=links.bus0), -arriving.rename(columns=links.bus1)], axis=1
    )
    return at_both_ends.T.groupby(level=0).sum().T
