"""A run as one HTML file. `nexus_report.plots` has each plot as a function."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

__all__ = ["Section"]


@dataclass(frozen=True)
class Section:
    """A part of the report.

    A function in the entry-point group `nexus.report_sections` makes one from a run, and from a
    second run or None. A block is a paragraph of plain text, a pandas table, a plotly figure, or a
    list of these to stand side by side.
    """

    title: str
    blocks: Sequence[Any]

    def flat(self) -> Iterator[Any]:
        """Its blocks, with those that stand side by side one after another."""
        for block in self.blocks:
            yield from Section("", block).flat() if isinstance(block, list) else [block]
