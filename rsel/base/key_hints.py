"""What to add to a message about a key: an example of its form, or what was likely meant."""

import re
from typing import Any

EXAMPLES = {
    "baseline": "baseline: {tills: 3}",
    "bounds": "bounds: [0, null]",
    "budget": "budget: 1000, the most runs to make",
    "cases": "cases: {tight: {delta: 1}}",
    "comparisons": "comparisons: {kind: control, control: 1}",
    "constraints": "constraints: {wait: {max: 15, tolerance: 1}}",
    "correct": "correct: {within: 0.1}",
    "delta": "delta: 5, or delta: 2%",
    "derived": "derived: {wages: 400 * tills}",
    "designs": "designs: designs.csv, or designs: {tills: {min: 1, max: 6}}",
    "goal": "goal: min",
    "objectives": "objectives: {cost: {goal: min, delta: 50}, wait: {goal: min, delta: 1}}",
    "problem": "problem: {python: model.py:simulate, designs: designs.csv, goal: min}",
    "procedures": "procedures: {kn: {n0: 20}}",
    "stop": "stop: {rule: pgs, threshold: 0.05}",
    "sweep": "sweep: {delta: [1, 2]}",
    "top": "top: 3",
    "units": "units: {cost: euro}",
    "where": "where: tills * price <= 90",
}
# Other tools' words for the keys here.
_OTHER_WORDS = {
    (
        "confidence",
        "confidence_level",
        "pcs",
        "probability",
        "level",
    ): "for 95% confidence, write alpha: 0.05",
    (
        "direction",
        "sense",
        "minimize",
        "maximize",
        "minimise",
        "maximise",
    ): "write goal: min, or goal: max",
    ("replications", "reps", "runs", "n_runs", "n_trials", "samples", "n"): (
        "rsel works out the runs from delta; to fix their total, write budget: 1000"
    ),
    (
        "indifference",
        "indifference_zone",
        "iz",
        "epsilon",
        "tolerance",
    ): "write delta, as in delta: 5",
    ("n_jobs", "cores", "processes"): "write workers=4 in Python, or pass --cores 4 to rsel run",
}


def meant_by(key: str) -> str | None:
    """Advice for a key that is another tool's word for one of rsel's."""
    return next((hint for words, hint in _OTHER_WORDS.items() if key in words), None)


def hint_for(path: list[str], given: Any) -> str | None:
    """An example of the right form, for a key whose value was refused."""
    key = path[-1] if path else ""
    if key == "alpha" and isinstance(given, int | float) and 0.5 < given < 100:
        alpha = 1 - (given if given < 1 else given / 100)
        return f"it is the chance of being wrong, so write alpha: {alpha:.10g}"
    is_a_time = isinstance(given, str) and re.fullmatch(r"[\d.: ]+[dhms][a-z\d ]*", given.lower())
    if key in ("budget", "max_samples") and is_a_time:
        return f"it counts runs; for a time, write max_time: {given}"
    example = next((EXAMPLES[step] for step in path[::-1] if step in EXAMPLES), None)
    is_within = len(path) > 1 and path[0] in ("problem", "procedures") and key not in EXAMPLES
    return None if is_within or not example else f"write it as in {example}"
