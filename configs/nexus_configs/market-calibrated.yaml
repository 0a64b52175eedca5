modules:
  scenario: {use: files, path: swiss-demo}
  investments: fixed
  market: {use: emark, hydro: optimal}
