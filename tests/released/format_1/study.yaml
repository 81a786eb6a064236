seed: 7
problem: {python: "model.py:simulate", designs: designs.csv, goal: min, output: cost}
procedures:
  nsgs: {n0: 6, delta: 1}
