"""Many runs of one config, on Dask. A plugin's command can use the same clusters."""

from nexus.sweep.clusters import connected, wait_for_workers

__all__ = ["connected", "wait_for_workers"]
