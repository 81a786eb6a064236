# yaml-language-server: $schema=study.schema.json
name: mm1
description: Which of two published procedures more often finds one of the fastest of 3,000 queues?
seed: 1
macroreplications: 100
common_random_numbers: false
problem: {model: mm1, designs: 3000, arrival_rate: 1, service_rate: [7, 8], customers: 10000}
correct: {top_percent: 1}
procedures:
  three_stage: {sample_size: 200, n0: 20, delta: 0.05, alpha_screen: 0.005, alpha_finish: 0.005}
  four_stage: {sample_size: 200, keep: 20, n0: 20, increment: 50, budget: 10000, delta: 0.05}
