"""Cascades: cascading failure, and the transmission expansion that contains it."""
