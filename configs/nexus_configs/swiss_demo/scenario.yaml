# Stylised: published sums and limits, on a sketched grid with generated weather. Not for studies of Switzerland.
format: 1
name: swiss-demo
focus_zone: CH
timezone: Europe/Zurich
currency: EUR
year: 2030
reference_supply_cost: 38.68  # what this model gives for 2015
reference_risk: 3.73  # likewise
