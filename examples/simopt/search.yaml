name: simopt-search
problem:
  python: inventory.py:simulate
  designs:
    s: {min: 1.0, max: 2000.0}
    S: {min: 1.0, max: 2000.0}
  where: s < S
  goal: min
budget: 2000
delta: 15
common_random_numbers: true
