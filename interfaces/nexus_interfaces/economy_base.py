"""What the economy starts from."""

from nexus import Attribute, Interface, Variable
from nexus_interfaces.economy import Economy
from nexus_interfaces.generation_mix import GenerationMix


class EconomyBase(Interface, name="economy_base"):
    """The benchmark against which the economy moves."""

    currency = Attribute(str, "The currency of all money")

    reference_supply_cost = Variable(
        "", "{currency}/MWh", "Cost of supply at which demand is the scenario's", low=0, optional=True
    )

    def reference(self, mix: GenerationMix, last: Economy | None) -> float:
        """The scenario's reference cost of supply, or else the first iteration's, which `last` carries along."""
        for source in (self, last):
            if source is not None and "reference_supply_cost" in source:
                return source.data["reference_supply_cost"].item()
        return mix.supply_cost.item()
