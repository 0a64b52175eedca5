"""Switzerland on its real grid, with what stands and what could be built."""
