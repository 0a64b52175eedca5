"""`nexus.run`, the Python twin of the command."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

from nexus.config import Source, Use, load_config
from nexus.display import watching
from nexus.errors import InputError
from nexus.prepare import prepare
from nexus.results import Run
from nexus.runner import execute


def run(
    config: Source = "platform",
    *,
    out: str | Path | None = None,
    scenario: str | Path | None = None,
    use: Mapping[str, Use] | None = None,
    set: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    keep: Literal["all", "final"] = "all",
    reuse: Sequence[str | Path] = (),
    progress: bool = False,
) -> Run:
    """Run a config, given as a file, a bundled name or a dict. The arguments are those of `nexus run`.

    `use` maps a slot to a name, "file.py:name", a function, or None to leave the slot out.
    `set` maps "slot.option" to a value. Raises InputError or ModuleError. A run that does not converge is returned,
    with a warning.
    """
    if keep not in ("all", "final"):
        raise InputError(f"keep must be 'all' or 'final', not {keep!r}")
    others = [Path(other) for other in ([reuse] if isinstance(reuse, str | Path) else reuse)]
    prepared = prepare(load_config(config, scenario, use, set))
    with watching(progress) as observer:
        result = Run(execute(prepared, Path(out) if out else None, observer, overwrite, keep == "all", others))
    for name, loop in result.manifest["loops"].items():
        if not loop["converged"]:
            warnings.warn(f"loop {name} did not converge: {loop['diagnosis']}", stacklevel=2)
    return result
