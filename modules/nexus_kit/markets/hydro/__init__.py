"""Dams and storage, which are both called reservoirs here.

`reservoirs` keeps the books of their water. How they bid is a choice of `strategy`: by `rules`, or
with `foresight`.
"""
