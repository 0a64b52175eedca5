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
    dc_risk = Variable("", "MW", "Beside an AC risk, that of DC cascades", low=0, optional=True)
    diverged = Variable(
        "", "1", "Probability of losing load as an AC flow does not converge", optional=True
    )
    trace_step = Variable(
        "traced_branch",
        "1",
        "In which it trips; 0 if only the outage",
        dtype="int64",
        optional=True,
    )
    trace_shed = Variable("", "MW", "Demand not served in the traced cascade", optional=True)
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
        found = {"Cascade risk": f"{expected}, against a reference of {reference}"}
        if "dc_risk" in self and "diverged" in self:
            found["That is in AC"] = (
                f"in DC it is {self.dc_risk.item():,.2f} MW; after {self.diverged.item():.2%} of "
                "the outages, load is shed because a flow does not converge"
            )
        if "trace_step" in self and "trace_shed" in self:
            steps = self.trace_step.to_series()
            trips = [listing(own.index, 10) for _, own in steps[steps > 0].groupby(steps)]
            course = "; then ".join(trips) or "nothing"
            found["Traced cascade"] = (
                f"{course} trips, and {self.trace_shed.item():,.1f} MW are shed"
            )
        return found

    def warnings(self) -> Iterator[str]:
        """The hours in which the AC power flow failed."""
        if "ac_converged" in self and not self.ac_converged.all():
            failed = self.labels("ac_hour")[~self.ac_converged.values]
            count = f"{len(failed)} of {self.ac_converged.size} hours"
            hours = listing(failed.strftime("%Y-%m-%d %H:%M"))
            yield f"the AC power flow does not converge in {count}: {hours} UTC"
