"""One builder for the optimisations over many hours: CentIv, `optimal`, `commitment`, hydro plans.

A plugin needs only `Problem`: see [Your own constraints](../constraints.md).
"""

from nexus_kit.problem.builder import TIE_BREAK, Problem
from nexus_kit.problem.plugins import Plugins
from nexus_kit.problem.time_axis import TimeAxis

__all__ = ["TIE_BREAK", "Plugins", "Problem", "TimeAxis"]
