"""The operation of a given fleet over many hours at least cost, as one problem."""
