# Both loops, with the light modules. `nexus modules` lists every option.
modules:
  scenario: {use: files, path: swiss-demo}
  investments: fixed
  market: emark
  economy: elastic
  security: overload
loops:
  economy: {feedback: economy, tolerance: 1.0e-3, max_iterations: 15}
  security: {feedback: grid_upgrades, max_iterations: 10}
max_passes: 5
