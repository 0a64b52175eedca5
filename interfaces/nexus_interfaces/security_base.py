"""What security is measured against."""

from nexus import Interface, Variable


class SecurityBase(Interface, name="security_base"):
    """The level of security that the grid is to keep."""

    reference_risk = Variable(
        "", "MW", "Expected demand not served after an outage", low=0, optional=True
    )
