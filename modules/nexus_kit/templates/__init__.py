"""The modules that `nexus new-module` copies. Each is named after its slot."""
