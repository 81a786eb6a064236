"""How `search` explores: through a space with a cloud of designs, or down a list by halving."""
