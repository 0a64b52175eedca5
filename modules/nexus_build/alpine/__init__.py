"""`nexus build alpine`: Switzerland and its four neighbours in a real year, from public files.

`scenario` joins the steps. Every number that is not in those files is in `assumptions.csv`.
"""
