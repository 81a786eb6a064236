name: simopt
problem:
  python: newsvendor.py:simulate
  designs: {order_quantity: [0.05, 0.1, 0.2, 0.3, 0.4]}
  output: profit
  goal: max
delta: 0.05
