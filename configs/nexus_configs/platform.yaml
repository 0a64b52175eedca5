# All modules. `nexus modules` lists every option.
modules:
  scenario: {use: files, path: swiss-demo}
  investments: centiv
  distributed: distiv
  market: emark
  economy: gemel
  security: cascades
loops:
  investment: {feedback: distributed, tolerance: 0.02, max_iterations: 10}
  economy: {feedback: economy, tolerance: 1.0e-3, max_iterations: 15}
  security: {feedback: grid_upgrades, max_iterations: 10}
max_passes: 5
