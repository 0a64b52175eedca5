"""A stylised Switzerland with its four neighbours."""
