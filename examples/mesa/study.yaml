name: mesa
problem:
  python: town.py:simulate
  designs: {density: [0.5, 0.7, 0.9], homophily: [0.4, 0.5, 0.6]}
  output: happy
  goal: max
  units: {happy: agents}
delta: 2
