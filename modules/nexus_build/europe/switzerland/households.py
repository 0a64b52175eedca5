"""Swiss households in fifths of income."""

import pandas as pd

from nexus_build.europe.scope import assumed


def fifths_of_income() -> pd.DataFrame:
    """The table `households`, from the federal survey of household budgets."""
    budget = pd.DataFrame(assumed("household_budgets"))
    amounts = pd.DataFrame(
        {
            "population_share": budget.persons,
            "labour_share": budget.social_security,  # contributions follow wages
            "capital_share": budget.taxes,  # they fall on wealth, and on its income
            "consumption_share": budget.consumption,
            "electricity_share": budget.housing_and_energy,
            "fuels_share": _parts(budget.housing_and_energy) + _parts(budget.transport),
        }
    )
    shares = amounts.apply(_parts).round(4)
    shares.iloc[-1] = (1 - shares.iloc[:-1].sum()).round(4)
    shares.insert(0, "group", ["Q1 poorest", "Q2", "Q3", "Q4", "Q5 richest"])
    return shares


def _parts(amounts: pd.Series) -> pd.Series:
    return amounts / amounts.sum()
