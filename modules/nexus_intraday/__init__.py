"""What follows the day-ahead market: errors, outages, the intraday auction, and reserves.

Section and equation numbers are those of Gottschlich, "Electricity Market Design in Europe".
"""
