"""`envelope` and `race`: a good selection from confidence sequences."""
