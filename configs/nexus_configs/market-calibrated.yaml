# eMark with foresight, and with offers as thermal plants make them. docs/validation.md has the fit and its error.
modules:
  scenario: {use: files, path: swiss-demo}
  investments: fixed
  market:
    use: emark
    hydro: optimal
    offer_curves:
      # Reactors hardly turn down. What they can vary saves fuel for dearer hours, so it follows the cost of fossil power.
      Nuclear: {must_run: 0.62, discount: 10, opportunity: 0.36}
      # A stop costs a start, so the stable minimum is offered below cost.
      Lignite: {must_run: 0.7, discount: 12}
      Coal: {must_run: 0.6, discount: 14}
      # The same; and the upper part runs few hours, in which it has to earn the starts.
      GasCC: {must_run: 0.35, discount: 9, markup: 22}
