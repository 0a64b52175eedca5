# How often the scenario's own fleet is short, over its weather years and outages. No market runs.
modules:
  scenario: {use: files, path: swiss-demo}
  investments: fixed
  adequacy: monte_carlo
