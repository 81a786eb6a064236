name: clinic
problem:
  python: clinic.py:simulate
  designs: designs.csv
  output: wages
  goal: min
constraints:
  wait: {max: 10, tolerance: 0.5}
