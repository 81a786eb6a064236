"""What is asked of the designs, and when bounds on their means settle it."""
