"""From a schedule to the market's datasets: who is served, who pays and who earns."""
