"""From a study file to checked variants."""
