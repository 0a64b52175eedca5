# eMark with foresight, and with offers as plants make them. It reads no observed price.
# The values are effective, and not physical. docs/validation.md has their fit to 2018 and 2019.
# All but one are shares of a cost, so that they follow the fuel prices of any year.
modules:
  scenario: {use: files, path: swiss-demo}
  investments: fixed
  market:
    use: emark
    hydro: optimal
    plan_hours: 3
    # Real futures are settled in money, so no plant runs at a loss for them.
    futures_settlement: financial
    # Without outages, a flow-based domain allows far more trade than operators do.
    coupling: atc
    # Each dam has its own inflow, size and owner.
    water_value_spread: 0.46
    # A short peak has to pay for a start, and a short dip is not worth a stop.
    cycling: 0.51
    # Traders use a border less than fully while the price gap is small.
    trade_cost: 0.07
    offer_curves:
      # Reactors hardly turn down. What they can vary saves fuel for dearer hours.
      Nuclear: {must_run: 0.94, discount: 10, opportunity: 0.66}
      # A stop costs a start, so the stable part is offered below cost. The rest earns the starts.
      Lignite: {must_run: 0.9, relative_discount: 0.431, relative_markup: 0.3}
      Coal: {must_run: 0.75, relative_discount: 0.23, relative_markup: 0.31}
      GasCC: {must_run: 0.33, relative_discount: 0.068, relative_markup: 0.161}
