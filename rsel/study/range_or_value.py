"""Whether `{min: 1, max: 5}` under a study's `designs` is a range, or a value to pass on.

Release 1.1 had no ranges. To it, `{lean: {min: 1, max: 5}, safe: {min: 2, max: 9}}` was two
scenarios of a stock policy, while 1.2 reads two ranges. Studies of both must keep working, so
the simulator's source decides. Where it does not, a warning says how to write each.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from rsel.base.errors import brief
from rsel.base.names import plain_key
from rsel.request.simulator_names import SimulatorNames
from rsel.spaces.range_syntax import looks_like_a_range, range_meant_by
from rsel.tables.designs import scenarios_of

_ENDS = {"min", "max"}


class RangeReading(NamedTuple):
    """Which keys under `designs` are read as ranges."""

    ranges: list[str]
    warning: str | None = None
    """Given if they could as well be read the other way."""


def read_ranges(
    given: dict[str, Any],
    simulator_names: Callable[[], SimulatorNames],
    *,
    has_formulas: bool,
    are_ranges: bool | None,
) -> RangeReading:
    """Return which keys of a mapping under `designs` are ranges.

    `are_ranges` is the study's own word on it, the key `problem.ranges`.
    """
    candidates = [name for name, value in given.items() if looks_like_a_range(value)]
    if are_ranges is not None:
        return RangeReading(candidates if are_ranges else [])
    may_be_scenarios = scenarios_of(given) is not None
    if not candidates or (may_be_scenarios and len(candidates) < len(given)):
        return RangeReading([])

    range_keys: set[str] = set()
    for name in candidates:
        range_keys.update(map(plain_key, given[name]))
    names = simulator_names()
    if range_keys <= names.asked_for:
        return RangeReading([])  # The simulator takes the ends themselves.
    if has_formulas:
        return RangeReading(candidates)  # `derived` and `where` came with ranges.
    if range_keys != _ENDS and not range_keys <= names.attributes:
        return RangeReading(candidates)  # `step` or `log` says that it is a range.
    if may_be_scenarios:
        return _ranges_or_scenarios(candidates, names)
    return _ranges_or_values_of_a_grid(given, candidates, names)


def lookalike_warnings(
    columns: dict[str, Any], simulator_names: Callable[[], SimulatorNames], *, is_only_design: bool
) -> list[str]:
    """Return a warning for each column that is passed on, but looks like another tool's range.

    A list says that its value is meant as it stands, unless that leaves nothing to choose from.
    """
    warnings = []
    for name, value in columns.items():
        if isinstance(value, list):
            if not is_only_design:
                continue
            value = value[0]
        meant = range_meant_by(value, is_only_design=is_only_design)
        if meant is None:
            continue
        if isinstance(value, dict) and set(map(plain_key, value)) <= simulator_names().asked_for:
            continue
        warnings.append(
            f"problem.designs.{name}: {brief(value)} looks like a range, but is passed on as it "
            f"stands. For a range, write {meant}; for one value, put it in a list."
        )
    return warnings


def _ranges_or_scenarios(candidates: list[str], names: SimulatorNames) -> RangeReading:
    """Decide for a mapping in which every value has just the two ends."""
    reads_the_columns = set(map(plain_key, candidates)) <= names.mentioned
    if len(candidates) != len(_ENDS) and len(candidates) in names.unpacked_lengths:
        reads_the_columns = True
    reads_the_ends = names.attributes >= _ENDS
    unpacks_two_values = len(_ENDS) in names.unpacked_lengths

    if reads_the_columns and not (reads_the_ends or unpacks_two_values):
        return RangeReading(candidates)
    if reads_the_ends and not reads_the_columns:
        return RangeReading([])
    both_readings = "may be ranges, or scenarios with the columns min and max"
    if unpacks_two_values and not reads_the_columns:
        return RangeReading([], _warning(candidates, both_readings, "scenarios"))
    return RangeReading(candidates, _warning(candidates, both_readings, "ranges"))


def _ranges_or_values_of_a_grid(
    given: dict[str, Any], candidates: list[str], names: SimulatorNames
) -> RangeReading:
    """Decide for a grid, where the other reading gives all designs the mapping as one value."""
    designs_without_ranges = math.prod(
        len(value) for value in given.values() if isinstance(value, list)
    )
    if designs_without_ranges == 1:
        return RangeReading(candidates)  # There would be nothing to choose from.
    both_readings = "may be a range, or one value with the keys min and max"
    mappings = [name for name in candidates if plain_key(name) in names.mappings]
    if mappings:
        ranges = [name for name in candidates if name not in mappings]
        return RangeReading(ranges, _warning(mappings, both_readings, "one value"))
    unmentioned = [name for name in candidates if plain_key(name) not in names.mentioned]
    if unmentioned:
        return RangeReading(candidates, _warning(unmentioned, both_readings, "a range"))
    return RangeReading(candidates)


def _warning(keys: list[str], both_readings: str, reading: str) -> str:
    return (
        f"problem.designs: {brief(', '.join(keys))} {both_readings}; rsel reads {reading}. Under "
        "`problem`, write `ranges: true` for ranges, or `ranges: false` to pass min and max on."
    )
