name: network
problem:
  python: network.py:simulate
  designs: {diagnosers: [2, 3, 4]}
  goal: min
procedures:
  kn: {n0: 15, delta: 0.2}
