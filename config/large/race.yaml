description: What common random numbers save, with and without pairing the designs' runs.
macroreplications: 1000
common_random_numbers: true
problem: {model: normal, means: slippage, designs: 10, gap: 0.3165}
delta: 0.3162
procedures: {adaptive: {}, race: {}, envelope: {}}
cases:
  correlation 0.9: {problem.correlation: 0.9}
  correlation 0.5: {problem.correlation: 0.5}
  no correlation: {problem.correlation: 0}
  no correlation, 30: {problem.correlation: 0, problem.designs: 30, macroreplications: 300}
  no correlation, 100: {problem.correlation: 0, problem.designs: 100, macroreplications: 300}
  no correlation, 1000: {problem.correlation: 0, problem.designs: 1000, macroreplications: 50}
  no correlation, 10000: {problem.correlation: 0, problem.designs: 10000, macroreplications: 10}
  inventory: {problem: {model: inventory}, delta: 1, correct: {within: 1}}
  queues:
    problem: {model: mm1, designs: 100, service_rate: [7, 8], customers: 1000}
    delta: 0.001
    correct: {within: 0.001}
    macroreplications: 200
