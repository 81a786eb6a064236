"""Selection procedures, each a short list of stages."""
