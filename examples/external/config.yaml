modules:
  scenario: {use: files, path: swiss-demo}
  investments: fixed
  market: emark
  economy:
    use: external
    command: [octave-cli, --quiet, economy.m]   # needs Octave's netcdf package
    reads: [generation_mix]
    writes: [economy]
    parameters: {reference_cost: 40, percent_per_unit_cost: -0.5}
    timeout: 120
loops:
  economy: {feedback: economy}
