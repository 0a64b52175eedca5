"""Reads and writes scenarios. It is the graph's source node."""
