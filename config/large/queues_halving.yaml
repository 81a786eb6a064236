macroreplications: 300
problem: {model: mm1, designs: 3000, arrival_rate: 1, service_rate: [7, 8], customers: 10000}
correct: {top_percent: 1}
procedures:
  halving: {sample_size: 1024, budget: 10000}
