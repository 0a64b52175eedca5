# eMark on the scenario's own fleet, once.
modules:
  scenario: {use: files, path: swiss-demo}
  investments: fixed
  market: emark
