name: program
problem:
  command: [python3, spares.py, --spares, "{spares}", --seed, "{seed}"]
  designs: {spares: [3, 5, 7]}
  output: cost
  goal: min
  timeout: 60
  retries: 1
delta: 2
