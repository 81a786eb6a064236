"""What every layer needs: errors, limits, settings, files and compiled kernels."""
