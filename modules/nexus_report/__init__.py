"""A run as one HTML file. `nexus_report.plots` has each plot as a function."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

__all__ = ["Section"]


@dataclass(frozen=True)
class Section:
    """What a function in the entry-point group `nexus.report_sections` makes of a run, and of a second one or None.

    A block is a paragraph of plain text, a pandas table or a plotly figure.
    """

    title: str
    blocks: Sequence[Any]
