"""`nexus view`: the runs in a browser. The address alone says what a page shows."""
