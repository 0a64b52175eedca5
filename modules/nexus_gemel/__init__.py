"""GemEl: a static general equilibrium model of a small open economy."""
