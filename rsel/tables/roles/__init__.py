"""From cells to designs and runs. The cells decide what is possible, and keys always win."""
