macroreplications: 200
problem: {model: flow_line, total_rate: 20, total_buffer: 20}
correct: {within: 0.1}
delta: 0.1
procedures: {adaptive: {}, envelope: {}}
