"""The light modules: small models that react, for quick runs and as examples to copy."""
