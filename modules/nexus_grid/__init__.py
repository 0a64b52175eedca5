"""Library: the grid as a pandapower net, with its DC flows, PTDFs, outage factors and shift keys."""
