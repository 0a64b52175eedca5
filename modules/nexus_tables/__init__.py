"""Library: the one reader of tables as people save them, and writers that keep text as text."""
