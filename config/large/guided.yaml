description: Fewer runs than designs, by search, by guided and by halving a blind sample.
problem: {model: flow_line, total_rate: 50, total_buffer: 50}
correct: {within: 0.1}
procedures:
  search:
  guided:
  halving:
cases:
  57624 lines: {budget: 10000, halving.sample_size: 1000, macroreplications: 200}
  a million, 200000: &million
    only: [search, guided]
    problem: {model: flow_line, total_rate: 128, total_buffer: 128}
    budget: 200000
    macroreplications: 40
  a million, 50000: {<<: *million, budget: 50000}
  3249 lines:
    problem: {model: flow_line, total_rate: 20, total_buffer: 20}
    correct: {within: 0.01}
    budget: 97470
    macroreplications: 60
