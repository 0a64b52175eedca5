"""Many runs of one config, on Dask."""
