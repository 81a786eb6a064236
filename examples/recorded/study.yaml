# runs.csv holds ten made-up runs of each design, drawn from normal distributions.
name: recorded
problem: {observations: runs.csv, goal: max}
delta: 2
