"""Resource adequacy: how often there is not enough, by sequential Monte Carlo sampling."""
