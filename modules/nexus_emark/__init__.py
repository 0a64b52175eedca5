"""eMark: the futures, balancing and day-ahead markets. Equation numbers are those of the eMark report."""
