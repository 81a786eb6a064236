problem: {model: flow_line, total_rate: 128, total_buffer: 128}
correct: {within: 0.1}
delta: 0.1
procedures: {adaptive: {}, envelope: {}}
