"""The size of each component of a PyPSA network: given, optimised, or still to be chosen."""

import numpy as np
import pandas as pd

from nexus_formats.converted import UNLIMITED_MW, Converted
from nexus_formats.pypsa.file import Network
from nexus_formats.pypsa.time import weightings

_EXPANDABLE = ("generators", "storage_units", "stores", "links")
_NOISE_MW = 1e-3
_CLEARLY_PAYS = 1.01  # as a share of a component's cost. At the optimum, none earns more than that


def sized(
    network: Network, result: Converted, kind: str, nominal: str, **defaults: object
) -> pd.DataFrame:
    """The active components of a kind. Their `size` is the optimised one, if there is one.

    In a network that was never solved, an extendable one has its present size, and a `potential`
    to grow by, at an `annual_cost` and in whole `block`s.
    """
    sizes = {
        nominal: 0.0,
        f"{nominal}_opt": 0.0,
        f"{nominal}_extendable": False,
        f"{nominal}_min": 0.0,
        f"{nominal}_max": np.inf,
    }
    frame = network.table(kind, active=True, build_year=0.0, lifetime=np.inf, **sizes, **defaults)
    result.note(f"{kind} left out, as inactive", frame.index[~frame.active])
    frame = frame[frame.active]
    if "period" in network.snapshots:
        age = float(network.snapshots.period.iloc[0]) - frame.build_year
        is_alive = (age >= 0) & (age < frame.lifetime)
        result.warn(
            f"{kind} left out, for their build_year or lifetime",
            frame.index[~is_alive],
            "PyPSA does so only with multi_investment_periods",
        )
        frame = frame[is_alive]

    extendable = frame[f"{nominal}_extendable"]
    is_optimised = extendable & network.is_solved
    if is_optimised.any():
        is_optimised &= ~_missed_the_solve(network, kind, nominal, frame)
    result.note(f"extendable {kind} at their optimised size", frame.index[is_optimised])
    growth = _growth(network, kind, nominal, frame)
    can_grow = extendable & (growth.annual_cost >= 0)
    can_grow &= kind in _EXPANDABLE and not network.is_solved
    result.warn(
        f"{kind} with {nominal}_extendable and no optimised size, which keep their present one",
        frame.index[extendable & ~is_optimised & ~can_grow],
        "Capacity may be missing. Solve the network, as it is now, before you import it",
    )
    result.warn(
        f"extendable {kind} with no optimised size, which cannot shrink below their {nominal}",
        frame.index[can_grow & (frame[nominal] > growth.least)],
        f"PyPSA may choose less, down to {nominal}_min, and then saves their capital_cost",
    )
    present = frame[nominal].clip(frame[f"{nominal}_min"], frame[f"{nominal}_max"])
    present = present.mask(can_grow, np.maximum(present, growth.least))
    size = frame[nominal].mask(extendable, present).mask(is_optimised, frame[f"{nominal}_opt"])
    unlimited = UNLIMITED_MW * (1e3 if kind == "stores" else 1)
    return frame.assign(
        size=size.clip(0, UNLIMITED_MW * 1e3),
        is_optimised=is_optimised,
        potential=(growth.most - present).clip(0, unlimited).where(can_grow, 0),
        annual_cost=growth.annual_cost,
        block=growth.block.where(can_grow, 0),
    )


def _growth(network: Network, kind: str, nominal: str, frame: pd.DataFrame) -> pd.DataFrame:
    """The `least` and the `most` size. The `annual_cost` is still that of the horizon."""
    own = network.table(
        kind,
        capital_cost=0.0,
        fom_cost=0.0,
        overnight_cost=np.nan,
        discount_rate=0.0,
        **{f"{nominal}_set": np.nan, f"{nominal}_mod": 0.0},
    ).loc[frame.index]
    given = own[f"{nominal}_set"]
    block = own[f"{nominal}_mod"]
    in_blocks = np.ceil(frame[f"{nominal}_min"] / block.where(block > 0)) * block
    least = given.fillna(in_blocks).fillna(frame[f"{nominal}_min"])

    rate = own.discount_rate
    annuity = (rate / (1 - (1 + rate) ** -frame.lifetime)).where(rate != 0, 1 / frame.lifetime)
    years = weightings(network.snapshots, "objective").sum() / 8760
    annualised = (own.overnight_cost * annuity * years).fillna(own.capital_cost)
    columns = {
        "least": least,
        "most": given.fillna(frame[f"{nominal}_max"]),
        "annual_cost": annualised + own.fom_cost,
        "block": block,
    }
    return pd.DataFrame(columns)


def _missed_the_solve(network: Network, kind: str, nominal: str, frame: pd.DataFrame) -> pd.Series:
    """Whether each one was added or changed after the solve, so that its size is no result.

    Such a one has an optimised size of NaN, or the default of 0. The 0 may also be a result, so it
    takes some other sign: a limit that it breaks, a missing trace, or a gain that it leaves out.
    """
    stored = network.static[kind].reindex(frame.index)
    optimised = stored.get(f"{nominal}_opt", pd.Series(0.0, frame.index)).astype(float)
    breaks_a_limit = ~(optimised >= frame[f"{nominal}_min"] - _NOISE_MW)
    has_no_trace = _has_no_trace(network, kind, stored)
    return breaks_a_limit | ((optimised == 0) & (has_no_trace | _would_pay(network, kind, frame)))


def _has_no_trace(network: Network, kind: str, stored: pd.DataFrame) -> pd.Series:
    """A solve gives each bus and branch a sub-network, and each storage unit a state of charge."""

    def lack_sub_network(frame: pd.DataFrame) -> pd.Series:
        return frame.get("sub_network", pd.Series("", frame.index)).fillna("") == ""

    is_new_bus = lack_sub_network(network.static["buses"])
    if is_new_bus.all():  # the traces have been cleared
        return pd.Series(False, stored.index)
    ends = stored.filter(["bus", "bus0", "bus1"])
    is_new = ends.isin(set(is_new_bus.index[is_new_bus])).any(axis=1)
    if kind in ("lines", "transformers"):
        is_new |= lack_sub_network(stored)
    if kind == "storage_units":
        is_new |= ~stored.index.isin(network.dynamic.get((kind, "state_of_charge"), []))
    return is_new


def _would_pay(network: Network, kind: str, frame: pd.DataFrame) -> pd.Series:
    """Whether a generator's or a link's first MW would earn more than it costs, at the prices."""
    is_limited = len(network.table("global_constraints")) > 0  # then prices do not tell all
    if kind not in ("generators", "links") or is_limited:
        return pd.Series(False, frame.index)
    own = network.static[kind].reindex(frame.index)
    prices = network.dynamic.get(
        ("buses", "marginal_price"), pd.DataFrame(index=network.snapshots.index)
    )

    def price_at(buses: pd.Series) -> np.ndarray:
        return prices.reindex(columns=buses, fill_value=0).to_numpy(float)

    if kind == "generators":
        worth = price_at(frame.bus) * frame.sign.to_numpy()
    else:
        worth = price_at(frame.bus1) * frame.efficiency.to_numpy() - price_at(frame.bus0)
    margin = worth - network.dense(kind, frame.marginal_cost, peek=True)
    most, least = (network.dense(kind, frame[name], peek=True) for name in ("p_max_pu", "p_min_pu"))
    earned = weightings(network.snapshots, "objective") @ np.maximum(margin * most, margin * least)
    costs = own.reindex(columns=["capital_cost", "fom_cost", "overnight_cost"]).astype(float)
    return (earned > _CLEARLY_PAYS * costs.sum(axis=1) + _NOISE_MW) & (frame.p_nom_max > 0)
