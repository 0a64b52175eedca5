"""For plugins: the wording that errors and warnings share, and a way to collect warnings."""

from nexus.contract.errors import closest, counted, listing, redact, suggest
from nexus.contract.step_context import collect_warnings, headline

__all__ = ["closest", "collect_warnings", "counted", "headline", "listing", "redact", "suggest"]
