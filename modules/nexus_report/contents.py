"""What a report of several runs and years holds."""

from collections.abc import Sequence
from dataclasses import dataclass

from nexus import Run
from nexus_kit.study import cases_of
from nexus_report import Section
from nexus_report.sections import leading_sections, sections

_MOST_DETAILED = 12  # runs and years, as each adds some megabytes to the page


@dataclass(frozen=True)
class Contents:
    """The `main` sections are those about all runs, and those of the first run's last year.

    Attributes:
        others: The sections of each other run and year, by its label.
        faults: What went wrong, or is left out.
    """

    main: list[Section]
    others: dict[str, list[Section]]
    faults: list[str]


def contents(runs: Sequence[Run]) -> Contents:
    """A plugin's section gets the second run, if there are just two."""
    first = runs[0]
    own, faults = sections(first, runs[1] if len(runs) == 2 else None)
    shown = (first.path, len(first.manifest["steps"]))
    cases = [
        case for case in cases_of(runs) if (case.run.path, len(case.run.manifest["steps"])) != shown
    ]
    others = {}
    for case in cases[: _MOST_DETAILED - 1]:
        others[case.label], more = sections(case.run, None)
        faults += more
    if left_out := [case.label for case in cases[_MOST_DETAILED - 1 :]]:
        faults.append(
            f"the report compares all runs, but has no sections of their own for "
            f"{', '.join(left_out)}. Make a report of fewer runs for those"
        )
    return Contents([*leading_sections(runs), *own], others, list(dict.fromkeys(faults)))
