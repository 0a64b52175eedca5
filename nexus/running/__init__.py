"""Carries out a plan.

From the top down: `whole_run` goes through the years, `loops` iterates one year, `step` runs or
reuses one module, and `module_call` calls its function. `preparation` comes before them all.
"""
