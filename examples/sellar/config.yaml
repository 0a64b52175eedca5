modules:
  design: sellar.py:design
  one: sellar.py:first
  two: sellar.py:second
loops:
  disciplines: {feedback: second, tolerance: 1.0e-9}
