"""What makes two simulators, or two designs, the same."""
