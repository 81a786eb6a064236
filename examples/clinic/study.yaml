name: clinic
problem:
  python: clinic.py:simulate
  designs: designs.csv
  output: cost
  goal: min
delta: 50
