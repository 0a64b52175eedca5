"""Redispatch: the cheapest change that makes the market's schedule fit the grid."""
