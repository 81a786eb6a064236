"""Sizes past which rsel refuses at once. docs/limits.md states them."""

DESIGNS = 20_000_000
VARIANTS = 5_000
MACROREPLICATIONS = 10_000_000
JOBS = 200_000
STUDY_BYTES = 4 * 2**20
YAML_DEPTH = 32
YAML_VALUES = 1_000_000
TABLE_BYTES = 256 * 2**20
JSON_BYTES = 64 * 2**20
JSON_DEPTH = 32
TABLE_CELLS = 20_000_000
TABLE_DESIGNS = 2_000_000
SAMPLES_UNASKED = 1_000_000_000
# An observation's number is one 32-bit word of its address.
OBSERVATIONS_OF_A_DESIGN = 2**32 - 1
# Beyond this, the moments of an output overflow.
OUTPUT_SIZE = 1e100
