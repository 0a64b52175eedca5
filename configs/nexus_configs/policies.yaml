# What a zonal market costs once plants are started a day ahead, and the wind then differs.
modules:
  scenario: {use: files, path: swiss-demo}
  investments: fixed
  # It only says how much water each sample day has.
  market:
    use: emark
    hydro: optimal
    plan_hours: 3
    coupling: atc
    futures_period: none
    reserve_period: none
  policies:
    use: policies
    coupling: atc
    pricing: exchange
    defaults: true
    # A day-ahead forecast that is wrong stays wrong for hours.
    correlation: 0.98
