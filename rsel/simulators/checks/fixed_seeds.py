"""Finding a simulator whose runs share random numbers: by a fixed seed, or as copies.

A *site* is a place at which the model seeds a generator; see `calling/watch.py`.
"""

from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from rsel.simulators import tuning
from rsel.simulators.calling.call_form import GENERATOR
from rsel.simulators.calling.tape import Tape
from rsel.simulators.calling.watch import Probe
from rsel.simulators.checks.extra_runs import ExtraRuns
from rsel.simulators.checks.findings import Flaw
from rsel.simulators.checks.watched_runs import WatchedRuns
from rsel.simulators.running.batches import Note, PlannedRun
from rsel.stats.ties import copies_among

_IF_MEANT = "If the seed is meant to be fixed, as for folds or a layout, set `allow: [fixed_seed]`"


class FixedSeeds(NamedTuple):
    """The sites that give the same seed in every watched run of a design."""

    sites: list[str]
    lines: list[str]
    """The distinct lines of source at those sites, as a message names them."""
    designs: list[int]
    """The designs in which that was seen."""


def find_fixed_seeds(watched: WatchedRuns) -> FixedSeeds:
    """Return the sites whose seed is fixed in at least as many designs as it varies in."""
    fixed_designs_by_site = defaultdict(list)
    varied_count_by_site: Counter[str] = Counter()
    for design, notes in watched.notes_by_design.items():
        for site, seeds in _seeds_by_site(notes).items():
            if len(set(seeds)) > 1:
                varied_count_by_site[site] += 1
            elif len(seeds) > 1:
                fixed_designs_by_site[site].append(design)

    # Seeds drawn from a small range agree now and then, so early on it takes a majority.
    margin = 1 if watched.is_early else 0
    sites = []
    designs = set()
    for site, fixed_designs in fixed_designs_by_site.items():
        if len(fixed_designs) >= varied_count_by_site[site] + margin:
            sites.append(site)
            designs.update(fixed_designs)
    return FixedSeeds(sites, _lines_at(sites, watched.notes), sorted(designs))


def _seeds_by_site(notes: list[Note]) -> dict[str, list[str]]:
    """Return each site's seeds, one for each run. A run that has two notes counts once."""
    by_site_and_run: dict[str, dict[tuple[object, ...], str]] = defaultdict(dict)
    for note in notes:
        for site, (_, seed) in note.get("seeds", {}).items():
            by_site_and_run[site][tuple(note["run"])] = seed
    return {site: list(by_run.values()) for site, by_run in by_site_and_run.items()}


def _lines_at(sites: list[str], notes: list[Note]) -> list[str]:
    line_by_site = {}
    for note in notes:
        for site, (line, _) in note.get("seeds", {}).items():
            line_by_site[site] = line
    return list(dict.fromkeys(line_by_site[site] for site in sites))


def fixed_seeds_matter(
    fixed: FixedSeeds, watched: WatchedRuns, extra: ExtraRuns, *, may_run: bool
) -> bool:
    """Return whether other seeds at the fixed sites change an output.

    If that cannot be tried, they are taken to matter, but only once the last run has been made.
    """
    verdicts = extra.facts.about.get("seeds", {})
    # A seed that leaves one output alone may matter to another.
    uses = [f"{site} {extra.experiment.outputs}" for site in fixed.sites]
    if all(use in verdicts for use in uses):
        return any(verdicts[use] for use in uses)

    matter = None
    if may_run:
        matter = _try_other_seeds(fixed, watched, extra)
    if matter is None:
        return not watched.is_early
    extra.facts.note(seeds=verdicts | dict.fromkeys(uses, matter))
    return matter


def _try_other_seeds(fixed: FixedSeeds, watched: WatchedRuns, extra: ExtraRuns) -> bool | None:
    """Return whether other seeds change one of a few runs; None if none could be tried."""
    values = watched.values(fixed.designs[0])
    tries = tuning.SEED_PERTURBATIONS
    if (values == values.round()).all():  # Another seed may give the same whole number by chance.
        if np.ptp(values) == 0:
            return None
        tries += 1

    is_unseeded = extra.facts.about.get("repeats") is False
    runs_needed = 2 if is_unseeded else 1
    if watched.is_early:
        runs_needed += 1  # One is kept for the end of the trial.

    matter = None
    for run in _runs_that_seed(fixed, watched, extra)[:tries]:
        if matter or extra.remaining < runs_needed:
            break
        matter = _changes_with_other_seeds(run, fixed.sites, extra, is_unseeded=is_unseeded)
    return matter


def _runs_that_seed(fixed: FixedSeeds, watched: WatchedRuns, extra: ExtraRuns) -> list[PlannedRun]:
    """Return the watched runs that set a seed.

    All designs' first runs come before any second run, as a seed may matter to only some designs.
    """
    places = []
    for design in fixed.designs:
        places += [note["run"] for note in watched.notes_by_design[design] if "seeds" in note]
    places.sort(key=lambda place: place[2])  # By the run's number.
    runs = [extra.run_at(place) for place in places]
    return [run for run in runs if run]


def _changes_with_other_seeds(
    run: PlannedRun, sites: list[str], extra: ExtraRuns, *, is_unseeded: bool
) -> bool:
    """Make `run` with other seeds at `sites`, and return whether that may have changed it."""
    if is_unseeded:
        # It would differ anyway, so record one, and play back the rest of its randomness.
        recorded = extra.in_turn([run], Probe(tape=Tape()))[0]
        before = recorded.outputs
        tape = recorded.tape
    else:
        before = extra.original_outputs(run)
        tape = None
    perturbed = extra.in_turn([run], Probe(perturbed_sites=sites, tape=tape))[0]
    if extra.difference(run, before, perturbed.outputs):
        return True
    # A run that passed none of the sites does not clear them.
    return set(sites).isdisjoint(perturbed.note.get("seeds", ()))


def fixed_seed_flaw(fixed: FixedSeeds, watched: WatchedRuns) -> Flaw:
    """Return the flaw of a simulator whose fixed seeds matter."""
    was_given_rng = any(GENERATOR in note.get("called", "") for note in watched.notes)
    drew_from_rng = any("rng" in note.get("drew", ()) for note in watched.notes)
    fault = "seeds a generator alike in every run"
    if was_given_rng and not drew_from_rng:
        fault = f"never drew from rng, and {fault}"
    where = " or ".join(fixed.lines[:3])
    return Flaw(
        "Fixed seed",
        f"the simulator {fault}, at {where}, so its runs are not independent",
        "Draw from rng, or seed it with int(rng.integers(2**31)); or if an argument gives that "
        "seed, name it in `seed_argument`. rsel seeds random and numpy.random itself. "
        f"{_IF_MEANT}",
    )


def literal_seed_flaw(watched: WatchedRuns, *, is_a_program: bool) -> Flaw | None:
    """Return the flaw of a number written as a seed, for a generator that rsel cannot watch.

    Such a line counts if it surely runs, or if a design's runs all gave the same.
    """
    line = _suspect_literal_seed(watched)
    if line is None:
        return None
    remedy = "Seed it with int(rng.integers(2**31))"
    if is_a_program:
        remedy = 'Pass "{seed}" in the command, and seed it with that'
    return Flaw(
        "Fixed seed",
        f"the simulator seems to seed itself alike in every run, at {line}, so its runs are not "
        "independent",
        f"{remedy}. {_IF_MEANT}",
    )


def _suspect_literal_seed(watched: WatchedRuns) -> str | None:
    for design, notes in watched.notes_by_design.items():
        for note in notes:
            if "literal_seed" not in note:
                continue
            if note.get("literal_seed_rules"):
                return note["literal_seed"]
            if watched.is_constant(design) and not watched.agreement_may_be_chance():
                return note["literal_seed"]
    return None


def repeated_runs_flaw(watched: WatchedRuns) -> Flaw | None:
    """Return the flaw of runs that drew the same numbers as others, or are exact copies of them."""
    # A start is the name of a generator that outlasts the runs, and its state before one of them.
    runs_by_start = defaultdict(set)
    for note in watched.notes:
        for start in note.get("streams", {}).items():
            runs_by_start[start].add(tuple(note["run"]))
    # If each run follows from its own seed, equal runs are chance among few values.
    if not runs_by_start and _all_drew_from_their_seed(watched.notes):
        return None

    suspects = [name for (name, _), runs in runs_by_start.items() if len(runs) > 1]
    if suspects:
        symptom = "runs in different processes drew the same random numbers"
    else:
        copies = sum(copies_among(watched.values(design)) for design in watched.designs)
        if not copies:
            return None
        symptom = f"{copies:,} runs are exact copies of others"
        suspects = [name for name, _ in runs_by_start]

    cause = "the simulator likely seeds itself from the clock, or alike in every process"
    if suspects:
        generator = suspects[0].rstrip("'")  # Marks that tell variables of one name apart.
        cause = (
            f"the generator `{generator}` is made once, outside the function, "
            "and starts alike in every process"
        )
    return Flaw(
        "Repeated runs",
        f"{symptom}: {cause}",
        f'Draw from rng, or seed the generator in each run from rng or "{{seed}}". {_IF_MEANT}',
    )


def _all_drew_from_their_seed(notes: list[Note]) -> bool:
    """Return whether there are watched runs, and each drew from a generator that rsel seeds."""
    if not notes:
        return False
    return all({"rng", "global"}.intersection(note.get("drew", ())) for note in notes)
