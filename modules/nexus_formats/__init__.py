"""Other tools' files, in and out. Only `nexus_scenario` imports it."""
