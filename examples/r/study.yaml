name: r
problem:
  command: [Rscript, bank.R, "{tellers}", "{seed}"]
  designs: {tellers: [2, 4, 5, 6]}
  goal: min
  units: € a day
delta: 50
