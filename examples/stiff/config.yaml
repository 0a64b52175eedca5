modules:
  sellers: cobweb.py:sellers
  buyers: cobweb.py:buyers
loops:
  price: {feedback: prices, tolerance: 1.0e-6, max_iterations: 100, method: anderson}
