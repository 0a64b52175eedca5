"""Without a flow-based border, upgrades move only the flows. So the last such clearing is kept, by its inputs."""

from nexus import warn
from nexus.context import listen
from nexus.identity import dataset_digest, digest
from nexus_emark.procedure import clear_months
from nexus_emark.results import Results
from nexus_emark.system import System
from nexus_interfaces import Dispatch, GenerationMix, Grid, Market

Datasets = tuple[Market, Dispatch, GenerationMix]

_last: dict[str, tuple[Datasets, list[str]]] = {}


def cleared(system: System, before_upgrades: Grid) -> Datasets:
    if system.domain:
        _last.clear()
        return clear(system)
    inputs = (dataset_digest(dataset.data) for dataset in (before_upgrades, system.fleet, system.design))
    key = digest(*inputs, system.options.model_dump())
    if not (kept := _last.get(key)):
        _last.clear()
        with listen() as warnings:
            kept = _last[key] = clear(system), warnings
    for message in kept[1]:
        warn(message)
    return kept[0]


def clear(system: System) -> Datasets:
    results = Results(system)
    for month in clear_months(system):
        results.add(month)
    return results.datasets()
