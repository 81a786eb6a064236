problem:
  python: bakery.py:profit
  designs: {loaves: {min: 65, max: 145, step: 20}}
  goal: max
delta: 3
