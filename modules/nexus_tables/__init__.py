"""Library: the one reader of tables as people save them."""
