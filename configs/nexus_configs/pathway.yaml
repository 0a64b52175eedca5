# All modules, year after year. `nexus modules` lists every option.
modules:
  scenario: {use: files, path: swiss-demo}
  investments: {use: centiv, coupling: scenario, futures: false, storage_reserves: true}
  distributed: distiv
  # Water is run with foresight, and futures bind no output, as the plan assumes.
  market:
    use: emark
    hydro: optimal
    plan_hours: 4
    futures_settlement: financial
    storage_reserves: true
  economy: gemel
  security: cascades
loops:
  investment: {feedback: distributed, tolerance: 0.02, max_iterations: 10}
  # Where a zone is short, its price answers demand so strongly that plain steps would oscillate.
  economy: {feedback: economy, tolerance: 1.0e-3, max_iterations: 15, method: adaptive, damping: 1}
  security: {feedback: grid_upgrades, max_iterations: 10}
max_passes: 5
years: [2020, 2030, 2040, 2050]
