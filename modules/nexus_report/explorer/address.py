"""What a page shows, as the query of its address."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from urllib.parse import parse_qs, urlencode

from nexus import InputError, Run
from nexus.messages import suggest

PREVIOUS = "the point before"
LABELS = "of."  # opens the key that picks a dimension's labels, as in `of.zone`
Value = str | int | list[str] | None


@dataclass(frozen=True)
class Address:
    """The `query`, and the `runs` by name that it can refer to."""

    query: Mapping[str, list[str]]
    runs: Mapping[str, Run]

    @classmethod
    def of(cls, search: str, runs: Mapping[str, Run]) -> "Address":
        """From the text after the question mark."""
        return cls(parse_qs(search.removeprefix("?")), runs)

    def get(self, key: str, default: str = "") -> str:
        """The value of a key that has one."""
        return self.query.get(key, [default])[0]

    def whole(self, key: str, default: int, lowest: int, highest: int) -> int:
        """The value of a key that is a whole number."""
        text = self.get(key, str(default))
        if not (text.isdecimal() and lowest <= int(text) <= highest):
            raise InputError(f"{key} is {text!r}, but must be from {lowest} to {highest}")
        return int(text)

    def link(self, changes: Mapping[str, Value]) -> str:
        """The query with these changes. None takes a key out.

        Another dataset has other variables, and another variable other dimensions.
        """
        query: dict[str, object] = dict(self.query)
        if {"dataset", "variable"} & changes.keys():
            own = [key for key in query if key.startswith(LABELS) or key in ("variable", "as")]
            query |= dict.fromkeys(own)
        query |= changes
        return "?" + urlencode({key: own for key, own in query.items() if own or own == 0}, True)

    def _named(self, name: str) -> Run:
        if name not in self.runs:
            raise InputError(f"no run is called {name!r} here. {suggest(name, self.runs)}")
        return self.runs[name]

    @cached_property
    def name(self) -> str:
        """That of the run in view."""
        return self.get("run", next(iter(self.runs)))

    @cached_property
    def points(self) -> dict[int, str]:
        """The ends of its iterations, passes and years, and its latest step: by their steps."""
        return points_of(self._named(self.name))

    @cached_property
    def step(self) -> int:
        """Without one in the address, it follows the run."""
        return self.whole("step", max(self.points), 0, max(self.points))

    @cached_property
    def run(self) -> Run:
        """As it stood at that step."""
        return self._named(self.name).after_step(self.step)

    @cached_property
    def other(self) -> Run | None:
        """What it is compared with. Another pathway is taken at the end of the same year."""
        against = self.get("against")
        if against == PREVIOUS:
            return self._before()
        if not against:
            return None
        other = self._named(against)
        year = self.run.manifest["steps"][-1]["year"] if self.step else None
        return other.after_step(other.point({"year": year}).steps) if year in other.years else other

    def _before(self) -> Run | None:
        """The latest point at which the dataset in view was another; or else any dataset."""
        ids = self.run.point(None).ids
        names = [self.get("dataset")] if self.get("dataset") in ids else list(ids)
        for step in sorted(self.points, reverse=True):
            earlier = self._named(self.name).after_step(step)
            theirs = earlier.point(None).ids
            if step < self.step and any(theirs.get(own, ids[own]) != ids[own] for own in names):
                return earlier
        return None

    def other_in_words(self) -> str:
        """What it is compared with."""
        if self.other is None or self.get("against") != PREVIOUS:
            return self.get("against")
        return self.points[len(self.other.manifest["steps"])]


def points_of(run: Run) -> dict[int, str]:
    """Each in words, by the number of steps up to it."""
    steps = run.manifest["steps"]
    points = {}
    for iteration, words in zip(run.manifest["iterations"], run.iterations["at"], strict=True):
        points[iteration["steps"]] = words
    for count, step in enumerate(steps, start=1):
        if count == len(steps) or steps[count]["year"] != step["year"]:
            has_ended = count < len(steps) or run.status in ("converged", "not_converged")
            of_year = f" of {step['year']}" if step["year"] else ""
            points[count] = f"the end{of_year}" if has_ended else f"after {step['slot']}{of_year}"
    return dict(sorted(points.items())) or {0: "before the first step"}
