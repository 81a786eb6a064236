problem:
  command: [python3, stock.py, "{stock}", "{seed}"]
  designs: {stock: [1, 2]}
  goal: max
procedures:
  subset: {n0: 8}
