"""What designs are compared by, and how it is bounded."""
