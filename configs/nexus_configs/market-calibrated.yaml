# eMark with foresight, and with offers as plants make them. It reads no observed price.
# The values are effective, and not physical. docs/validation.md has their fit to 2018, 2019 and 2022.
# Those that move ordinary prices are shares of a cost, so they follow the fuel prices of any year.
modules:
  scenario: {use: files, path: swiss-demo}
  investments: fixed
  market:
    use: emark
    hydro: optimal
    plan_hours: 4
    # Real futures are settled in money, so no plant runs at a loss for them.
    futures_settlement: financial
    # Without outages, a flow-based domain allows far more trade than operators do.
    coupling: atc
    # Each dam has its own inflow, size and owner.
    water_value_spread: 0.8
    # A short peak has to pay for a start, and a short dip is not worth a stop.
    cycling: 0.88
    cycling_hours: 5.5
    # Traders use a border less than fully while the price gap is small.
    trade_cost: 0.08
    offer_curves:
      # Reactors hardly turn down. What they can vary saves fuel for dearer hours.
      Nuclear: {must_run: 0.97, discount: 10, opportunity: 0.66, keeps_running: 0.85, pays_to_run: 50}
      # A stop costs a start, so the stable part is offered below cost. The rest earns the starts.
      Lignite: {must_run: 0.9, relative_discount: 0.43, relative_markup: 0.3, keeps_running: 0.42, pays_to_run: 20}
      # Coal stocks and running hours are limited, so when gas is dear, coal saves them for it.
      Coal: {must_run: 0.65, relative_discount: 0.25, relative_markup: 0.1, opportunity: 0.7}
      GasCC: {must_run: 0.33, relative_discount: 0.07, relative_markup: 0.16}
      # These plants burn refined oil from small tanks, and so cannot stand in for gas for months.
      Oil: {relative_premium: 0.3, opportunity: 1.5}
      # A market premium is paid for what is generated, also at a negative price.
      WindOn: {subsidy: 60}
      WindOff: {subsidy: 60}
      PV: {subsidy: 60}
