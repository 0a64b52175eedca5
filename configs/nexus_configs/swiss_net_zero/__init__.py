"""The built-in scenario `swiss-net-zero`. Its files hold what it adds to `swiss-demo`."""
