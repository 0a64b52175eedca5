"""State a linear programme once in linopy, and solve it again with new numbers or new rows."""

from nexus_kit.lp.benders.by_weeks import ByWeeks
from nexus_kit.lp.branching import Branching, Relaxed
from nexus_kit.lp.choice import resolver
from nexus_kit.lp.dc_grid import BRANCH_LIMITS, grid_limits, grid_outflow, link_ways, lossy_pairs
from nexus_kit.lp.incremental import IncrementalLP
from nexus_kit.lp.integers import solve_with_integers
from nexus_kit.lp.lazy import LazyRows
from nexus_kit.lp.one_way import solved_one_way
from nexus_kit.lp.resolving import Limits, Resolver
from nexus_kit.lp.stating import (
    NotOptimalError,
    axis,
    padded_terms,
    strict_linopy,
    table,
    total,
    weighted_sums,
    weighted_total,
)

Growing = IncrementalLP
"""The earlier name of `IncrementalLP`."""

__all__ = [
    "BRANCH_LIMITS",
    "Branching",
    "ByWeeks",
    "Growing",
    "IncrementalLP",
    "LazyRows",
    "Limits",
    "NotOptimalError",
    "Relaxed",
    "Resolver",
    "axis",
    "grid_limits",
    "grid_outflow",
    "link_ways",
    "lossy_pairs",
    "padded_terms",
    "resolver",
    "solve_with_integers",
    "solved_one_way",
    "strict_linopy",
    "table",
    "total",
    "weighted_sums",
    "weighted_total",
]
