"""The library that our modules are built on, and yours can be.

Import from its parts: `markets`, `investments`, `options`, `lp`, `grid` and `tables`.
"""
