"""Investment by adequacy rules, with capacity payments.

Equation numbers are those of Gottschlich, "Electricity Market Design in Europe", chapter 4.
"""
