"""Transfer capacities from the grid: section II-A of Aravena and Papavasiliou."""
