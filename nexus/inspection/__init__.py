"""Looks at results: describes, compares, selects from and prints them."""
