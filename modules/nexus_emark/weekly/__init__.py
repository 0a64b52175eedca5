"""What follows from the prices that traders expect: plant strategies, and border auctions.

Section and equation numbers are those of Gottschlich, "Electricity Market Design in Europe".
"""
