"""The risk of cascading failure."""

from collections.abc import Iterator

from nexus import Interface, Variable
from nexus.messages import listing


class Risk(Interface, name="risk", some_labels={"branch": "grid.branch"}):
    """What outages in the focus zone come to, with all of `grid_upgrades`.

    Probabilities are given that an outage happens.
    """

    risk = Variable("", "MW", "Expected demand not served", low=0)
    risk_before = Variable("", "MW", "The same, before this iteration's upgrades", low=0)
    reference_risk = Variable("", "MW", "The risk to stay within", low=0)

    standard_error = Variable(
        "", "MW", "Of the risk, from sampling hours and outages", low=0, optional=True
    )
    risk_check = Variable(
        "", "MW", "The risk on other multiple outages, drawn by the seed", low=0, optional=True
    )
    demand_not_served = Variable("point", "MW", "The levels of the risk curve", low=0)
    exceedance = Variable("point", "1", "Probability of losing more than that level", low=0, high=1)
    exceedance_before = Variable(
        "point", "1", "The same, before this iteration's upgrades", low=0, high=1
    )
    harm_started = Variable(
        "branch", "MW", "The part of the risk that starts with this branch's outage", low=0
    )
    harm_spread = Variable(
        "branch", "MW", "The part that it spreads by tripping; early trips count more", low=0
    )
    ac_converged = Variable(
        "ac_hour", "1", "Whether the AC power flow converged", dtype="bool", optional=True
    )
    ac_loading = Variable(
        "ac_hour", "1", "Highest AC loading in the focus zone; else 0", low=0, optional=True
    )
    ac_lowest_voltage = Variable(
        "ac_hour", "1", "Lowest voltage there, per unit; else 0", low=0, optional=True
    )

    def headlines(self) -> dict[str, str]:
        """The risk, beside its reference."""
        error = f" ± {self.standard_error.item():,.2f}" if "standard_error" in self else ""
        expected = f"{self.risk.item():,.2f}{error} MW not served after an outage"
        reference = f"{self.reference_risk.item():,.2f}"
        return {"Cascade risk": f"{expected}, against a reference of {reference}"}

    def warnings(self) -> Iterator[str]:
        """The hours in which the AC power flow failed."""
        if "ac_converged" in self and not self.ac_converged.all():
            failed = self.labels("ac_hour")[~self.ac_converged.values]
            count = f"{len(failed)} of {self.ac_converged.size} hours"
            hours = listing(failed.strftime("%Y-%m-%d %H:%M"))
            yield f"the AC power flow does not converge in {count}: {hours} UTC"
