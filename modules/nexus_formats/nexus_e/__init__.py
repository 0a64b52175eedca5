"""The database of ETH's Nexus-e."""
