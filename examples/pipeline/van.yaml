problem:
  python: bakery.py:deliveries
  designs: vans.csv
  ignore: [van]
  goal: min
delta: 3
