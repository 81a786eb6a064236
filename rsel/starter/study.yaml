# yaml-language-server: $schema=study.schema.json
problem:
  python: model.py:simulate # file:function
  designs: designs.csv # a row a design
  goal: max
delta: 2 # a smaller difference in the output would not change your mind
alpha: 0.05 # the chance you accept of a choice that is worse by more than delta
