"""What security is measured against."""

from collections.abc import Mapping
from typing import Any, Self

from nexus import Interface, Variable


class SecurityBase(Interface, name="security_base"):
    """The level of security that the grid is to keep."""

    reference_risk = Variable(
        "", "MW", "Expected demand not served after an outage", low=0, optional=True
    )

    def reference_needs(self, overrule: bool) -> list[str]:
        """Nothing, if the scenario gives the risk."""
        return ["risk"] if overrule or "reference_risk" not in self else []

    def with_reference(self, datasets: Mapping[str, Any], overrule: bool) -> Self:
        """With the reference's risk."""
        return self.replace(reference_risk=datasets["risk"].risk.item())
