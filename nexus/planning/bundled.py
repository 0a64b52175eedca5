"""The configs that installed packages bring along."""

from importlib.metadata import entry_points
from importlib.util import find_spec
from pathlib import Path


def bundled_configs() -> dict[str, Path]:
    """By name, the YAML files of each package in the entry-point group `nexus.configs`."""
    configs: dict[str, Path] = {}
    for entry in entry_points(group="nexus.configs"):
        package = find_spec(entry.module.partition(".")[0])
        if package is None:
            continue
        for folder in package.submodule_search_locations or ():
            configs |= {path.stem: path for path in sorted(Path(folder).glob("*.yaml"))}
    return configs
