seed: 3
problem:
  python: shop.py:shop
  designs: [{tills: 1, rent: 10}, {tills: 2, rent: 20}, {tills: 3, rent: 30}, {tills: 4, rent: 40}]
  output: rent
  goal: min
  units: {wait: minutes}
constraints: {wait: {max: 5, tolerance: 0.5}}
procedures: {envelope: }
