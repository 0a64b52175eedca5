"""CentIv: grid-constrained generation expansion in the focus zone."""
