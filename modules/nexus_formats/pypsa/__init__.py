"""PyPSA's networks."""
