problem:
  python: clinic.py:simulate
  designs: designs.csv
  output: cost
  goal: min
delta: 50
baseline: {nurses: 3, doctors: 3}
