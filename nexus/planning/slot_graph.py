"""A directed graph of a few slots. A graph library would take longer to import than a small run."""

from collections.abc import Iterable


class SlotGraph:
    """`datasets` names one that travels along each edge, by (producer, reader)."""

    def __init__(self, slots: Iterable[str]) -> None:
        self.slots = list(slots)
        self.datasets: dict[tuple[str, str], str] = {}

    def after(self, slot: str) -> set[str]:
        """This slot, and all to which a path leads from it."""
        reached = {slot}
        for _ in self.slots:  # no path is longer
            reached |= {reader for producer, reader in self.datasets if producer in reached}
        return reached

    def before(self, slot: str) -> set[str]:
        """This slot, and all from which a path leads to it."""
        return {other for other in self.slots if self.has_path(other, slot)}

    def has_path(self, start: str, end: str) -> bool:
        """Also from a slot to itself."""
        return end in self.after(start)

    def running_order(self) -> list[str] | None:
        """Each slot after its producers, and else as early as it is listed. None in a cycle."""
        order: list[str] = []
        while len(order) < len(self.slots):
            waiting = {reader for producer, reader in self.datasets if producer not in order}
            ready = [slot for slot in self.slots if slot not in waiting and slot not in order]
            if not ready:
                return None
            order.append(ready[0])
        return order

    def cycles(self) -> list[list[str]]:
        """The shortest first."""
        import networkx as nx

        return sorted(nx.simple_cycles(nx.DiGraph(list(self.datasets))), key=len)
