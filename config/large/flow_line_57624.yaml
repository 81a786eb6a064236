problem: {model: flow_line, total_rate: 50, total_buffer: 50}
correct: {within: 0.1}
delta: 0.1
procedures:
  adaptive:
  envelope:
  race:
  kt: {n0: 20, group_size: 20}
  gsp: {n0: 50, batch_size: 100, max_rounds: 10}
cases: # A run of kt or gsp takes minutes.
  ours: {only: [adaptive, envelope], macroreplications: 8}
  standard: {only: [kt, gsp], macroreplications: 2}
  ours, common: {only: [race], common_random_numbers: true, macroreplications: 8}
  standard, common: {only: [kt], common_random_numbers: true, macroreplications: 2}
  tuned: {only: [gsp], gsp.n0: 30, gsp.batch_size: 20, macroreplications: 2}
  tuned, common:
    only: [kt]
    kt.n0: 12
    kt.group_size: 20000
    common_random_numbers: true
    macroreplications: 8
