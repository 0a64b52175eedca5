"""eMark: the futures, balancing and day-ahead markets.

Numbers of equations, algorithms and sections are those of the eMark report.
"""
