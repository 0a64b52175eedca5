"""Benders' decomposition of a linopy model over time, with a level method to steady it."""
