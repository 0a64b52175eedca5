"""From a config to the plan of a run: its graph, its loops and the order of its modules."""
