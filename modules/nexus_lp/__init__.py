"""Library: state a linear programme once in linopy, and solve it many times with new costs and bounds."""

from nexus_lp.growing import Growing
from nexus_lp.resolving import NotOptimalError, Resolver, resolver
from nexus_lp.stating import solve_once, strict_linopy, weighted_sums

__all__ = ["Growing", "NotOptimalError", "Resolver", "resolver", "solve_once", "strict_linopy", "weighted_sums"]
