"""What all selections run on: the round loop, the bounds, the split of α, and the outcome."""
