"""`nexus build europe`: 28 countries in 2030, 2040 and 2050, with 26 years of weather.

`scenario` joins the steps. Every number that is not in the public files is in `assumptions.csv`.
"""
