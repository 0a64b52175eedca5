"""What limits trade: net transfer capacities, flow-based domains, or the grid itself."""
