seed: 3
problem:
  python: shop.py:shop
  designs: {tills: {min: 1, max: 5}, rule: [fifo, shortest]}
  derived: {rent: 10 * tills}
  where: tills > 1 or rule == 'fifo'
  output: sales
  goal: max
constraints: {wait: {max: 5, tolerance: 0.5}}
delta: 1
procedures: {adaptive: }
spare_runs: false
