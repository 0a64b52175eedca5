"""Makes modules of what is no Python function: external commands and stored datasets."""
