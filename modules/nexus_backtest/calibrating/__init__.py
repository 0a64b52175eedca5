"""Fits options of a config to observed prices."""
