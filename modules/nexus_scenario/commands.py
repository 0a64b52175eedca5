"""The commands that know about scenarios. Everything heavy is imported inside the command that needs it."""

from pathlib import Path
from typing import Annotated

import typer

from nexus.errors import InputError, suggest


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
    config: Annotated[str, typer.Option(metavar="NAME", help="The bundled config to start from.")] = "platform",
) -> None:
    """Copy a config and the built-in scenario, to edit."""
    import shutil

    from nexus.config import bundled_configs
    from nexus.spreadsheet import write_csv
    from nexus_configs import SCENARIOS, generated_series
    from nexus_scenario.writing import require_empty

    bundled = bundled_configs()
    if config not in bundled:
        raise InputError(f"no bundled config is called {config!r}. {suggest(config, bundled)}")
    require_empty(folder)
    for name, frame in generated_series("swiss-demo").items():
        write_csv(frame, folder / "scenario" / f"{name}.csv")
    for file in SCENARIOS["swiss-demo"].iterdir():
        if file.suffix in (".csv", ".yaml"):
            shutil.copyfile(file, folder / "scenario" / file.name)
    text = bundled[config].read_text(encoding="utf-8").replace("path: swiss-demo", "path: scenario")
    (folder / "config.yaml").write_text(text, encoding="utf-8")
    print(
        f"Wrote {folder / 'config.yaml'} and {folder / 'scenario'}. Edit them, then: nexus run {folder / 'config.yaml'}"
    )
