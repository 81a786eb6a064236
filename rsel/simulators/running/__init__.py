"""Getting many runs made: in batches, by workers, or by the user through ask and tell."""
