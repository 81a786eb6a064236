"""Whether each run has random numbers of its own: no fixed seed, no ignored seed, no copies."""

from collections import Counter, defaultdict
from collections.abc import Collection
from functools import cached_property
from typing import Any

import numpy as np

from rsel.base.arrays import Floats
from rsel.simulators.calling.call_form import GENERATOR
from rsel.simulators.calling.tape import Tape
from rsel.simulators.calling.watch import Probe
from rsel.simulators.checks.extra_runs import ExtraRuns
from rsel.simulators.checks.findings import Flaw
from rsel.simulators.checks.run_choice import most_sampled
from rsel.simulators.patches.tracing import PLAIN, PROGRAM
from rsel.simulators.running.batches import WATCHED_DESIGNS
from rsel.stats.ties import copies_among

_TRIES = 2
_RUNS_TO_DOUBT_ROUND_OUTPUTS = 5
_IF_MEANT = "If the seed is meant to be fixed, as for folds or a layout, set `allow: [fixed_seed]`"


class SeedCheck:
    """Reads the notes of the watched runs. Where they raise a doubt, a run or two settle it.

    Early in a study it looks only at `designs`, and reports only what is sure. `repeats` says
    that runs have been made again with the same results.
    """

    def __init__(
        self, extra: ExtraRuns, designs: Collection[int] | None, *, may_run: bool, repeats: bool
    ) -> None:
        self._extra, self._loaded, self._experiment = extra, extra.loaded, extra.experiment
        self._is_early, self._may_run, self._repeats = designs is not None, may_run, repeats
        keys = extra.designs if designs is None else {self._experiment.keys[d]: d for d in designs}
        self._designs = most_sampled(self._loaded, keys)
        self._notes: dict[int, list[dict[str, Any]]] = defaultdict(list)
        for note in self._loaded.notes:
            if (key := note["run"][0]) in keys and self._loaded.has(*note["run"]):
                self._notes[keys[key]].append(note)
        self._harmless: set[str] = set()
        allowed, varying = self._experiment.allowed, list(map(self._varies, self._designs))
        self._is_constant = False in varying and True not in varying
        self._is_deterministic = "deterministic" in allowed
        self.flaw: Flaw | None = None
        if "fixed_seed" in allowed:
            self._harmless = {p for n in self._all_notes for p in n.get("seeds", ())}
        elif not (self._is_constant and self._is_deterministic):
            self.flaw = self._fixed_seed() or self._literal_seed() or self._copies()
        self.flaw = self.flaw or self._ignored_seed()
        if False in varying and not (self.flaw or self._is_early or self._is_deterministic):
            self._through  # noqa: B018  # It may take a run, which cannot wait.

    def is_deterministic(self, design: int) -> bool:
        """Whether the user says so, or its watched runs were plain Python that drew nothing."""
        if self._is_deterministic:
            return True
        if design >= WATCHED_DESIGNS:  # It goes by the designs that were watched.
            return self._are_all_deterministic
        notes = self._notes.get(design, [])
        return bool(notes) and all(map(self._drew_nothing, notes)) and self._through == PLAIN

    @cached_property
    def _are_all_deterministic(self) -> bool:
        watched = [design for design in range(WATCHED_DESIGNS) if len(self._values(design))]
        return bool(watched) and all(map(self.is_deterministic, watched))

    def _drew_nothing(self, note: dict[str, Any]) -> bool:
        places = set(note.get("seeds", ()))
        drew = set(note.get("drew", ())) - ({"global"} if places else set())
        is_literal = "literal_seed" in note and "fixed_seed" not in self._experiment.allowed
        return not (drew or places - self._harmless or "streams" in note or is_literal)

    @cached_property
    def _through(self) -> str | None:
        """Where the runs go; None if no run could be followed."""
        if self._experiment.simulator.is_a_program:
            return PROGRAM
        facts = self._extra.facts
        ways = {note.get("through") for note in (*self._all_notes, facts.about)} - {None}
        constant = [design for design in self._designs if self._varies(design) is False]
        notes = [note for design in constant for note in self._notes.get(design, ())]
        needs_a_look = self._is_constant or any(map(self._drew_nothing, notes))
        if not ways and needs_a_look and constant and self._may_run and self._extra.left:
            run = self._experiment.run(self._extra.stream, constant[0], 0)
            note = self._extra.in_turn([run], Probe(traces=True))[0].note
            ways = {note.get("through")} - {None}
            facts.note(through=next(iter(ways), None))
        return min(ways - {PLAIN} or ways, default=None)  # type: ignore[type-var]

    def _ignored_seed(self) -> Flaw | None:
        if not self._is_constant or self._is_deterministic or self._may_be_chance():
            return None
        if self._through in (None, PLAIN):
            return None
        give = 'Pass "{seed}" in the command, and seed the program with it'
        return Flaw(
            "The seed makes no difference",
            f"every seed gave the same output, and the run goes through {self._through}, where "
            "rsel cannot see whether it draws random numbers",
            f"{give if self._experiment.simulator.is_a_program else 'Hand the seed on to it'}. If "
            "it draws none, set `allow: [deterministic]`",
        )

    def _may_be_chance(self) -> bool:
        """Whether so few round outputs agree that more runs may well differ."""
        values = [self._values(design) for design in self._designs]
        firsts = np.array([own[0] for own in values])
        are_round = bool((firsts == firsts.round(2)).all())
        are_few = max(map(len, values)) < _RUNS_TO_DOUBT_ROUND_OUTPUTS
        return self._is_early and are_round and (are_few or not np.ptp(firsts))

    def _fixed_seed(self) -> Flaw | None:
        lines, fixed, varied = {}, defaultdict(list), Counter[str]()
        for design, notes in self._notes.items():
            seeds: dict[str, dict[Any, str]] = defaultdict(dict)
            for note in notes:
                for place, (lines[place], seed) in note.get("seeds", {}).items():
                    seeds[place][tuple(note["run"])] = seed
            for place, by_run in seeds.items():
                if len(set(by_run.values())) > 1:
                    varied[place] += 1
                elif len(by_run) > 1:
                    fixed[place].append(design)
        # Seeds drawn from a small range agree now and then.
        places = [p for p, designs in fixed.items() if len(designs) >= varied[p] + self._is_early]
        if not places:
            return None
        if not self._matter(places, sorted({d for place in places for d in fixed[place]})):
            self._harmless.update(places)
            return None
        notes = self._all_notes
        ignores = any(GENERATOR in note.get("called", "") for note in notes) and not any(
            "rng" in note.get("drew", ()) for note in notes
        )
        where = " or ".join(list(dict.fromkeys(lines[place] for place in places))[:3])
        return Flaw(
            "Fixed seed",
            f"the simulator {'never drew from rng, and ' if ignores else ''}seeds a generator "
            f"alike in every run, at {where}, so its runs are not independent",
            "Draw from rng, or seed it with int(rng.integers(2**31)); or if an argument gives that "
            "seed, name it in `seed_argument`. rsel seeds random and numpy.random itself. "
            f"{_IF_MEANT}",
        )

    def _matter(self, places: list[str], designs: list[int]) -> bool:
        """Whether other seeds at `places` change an output. Untried, they are taken to."""
        extra, settled = self._extra, self._extra.facts.about.get("seeds", {})
        # A seed that leaves one output alone may matter to another.
        uses = [f"{place} {self._experiment.outputs}" for place in places]
        if all(use in settled for use in uses):
            return any(settled[use] for use in uses)
        values = self._values(designs[0])
        are_round = bool((values == values.round()).all())
        if not self._may_run or (are_round and not np.ptp(values)):  # Chance may leave it so.
            return not self._is_early
        notes = [note for design in designs for note in self._notes[design] if "seeds" in note]
        notes.sort(key=lambda note: note["run"][2])  # It may matter to only some designs.
        runs = [run for note in notes if (run := extra.run_at(note["run"]))]
        is_unseeded = extra.facts.about.get("repeats") is False
        matters = None
        for run in runs[: _TRIES + are_round]:
            if matters or extra.left < 1 + is_unseeded + self._is_early:
                break
            before, tape = extra.sample(run), None
            if is_unseeded:
                _, before, _, tape = extra.in_turn([run], Probe(tape=Tape()))[0]
            (nudged,) = extra.in_turn([run], Probe(perturbed_sites=places, tape=tape))
            is_nudged = not set(places).isdisjoint(nudged.note.get("seeds", ()))
            matters = bool(extra.difference(run, before, nudged.outputs)) or not is_nudged
        if matters is None:
            return not self._is_early
        extra.facts.note(seeds=settled | dict.fromkeys(uses, matters))
        return matters

    def _literal_seed(self) -> Flaw | None:
        for design, notes in self._notes.items():
            is_constant = self._varies(design) is False and not self._may_be_chance()
            for note in (note for note in notes if "literal_seed" in note):
                if is_constant or note.get("literal_seed_rules"):
                    is_a_program = self._experiment.simulator.is_a_program
                    fix = 'Pass "{seed}" in the command, and seed it with that'
                    return Flaw(
                        "Fixed seed",
                        f"the simulator seems to seed itself alike in every run, at "
                        f"{note['literal_seed']}, so its runs are not independent",
                        f"{fix if is_a_program else 'Seed it with int(rng.integers(2**31))'}. "
                        f"{_IF_MEANT}",
                    )
        return None

    def _copies(self) -> Flaw | None:
        """Equal runs may be chance among few values, if each run follows from its own seed."""
        notes, starts = self._all_notes, defaultdict(set)
        for note in notes:
            for start in note.get("streams", {}).items():
                starts[start].add(tuple(note["run"]))
        is_seeded = bool(notes) and all({"rng", "global"} & set(n.get("drew", ())) for n in notes)
        if self._repeats or (is_seeded and not starts):
            return None
        repeated = [name for (name, _), runs in starts.items() if len(runs) > 1]
        if repeated:
            found = "runs in different processes drew the same random numbers"
        elif copies := sum(copies_among(self._values(design)) for design in self._designs):
            found = f"{copies:,} runs are exact copies of others"
        else:
            return None
        cause = "the simulator likely seeds itself from the clock, or alike in every process"
        if names := repeated or [name for name, _ in starts]:
            cause = (
                f"the generator `{names[0].rstrip(chr(39))}` is made once, outside the function, "
                "and starts alike in every process"
            )
        return Flaw(
            "Repeated runs",
            f"{found}: {cause}",
            f'Draw from rng, or seed the generator in each run from rng or "{{seed}}". {_IF_MEANT}',
        )

    @property
    def _all_notes(self) -> list[dict[str, Any]]:
        return [note for notes in self._notes.values() for note in notes]

    def _varies(self, design: int) -> bool | None:
        """None if it has only one run."""
        values = self._values(design)
        return bool(np.ptp(values)) if len(values) > 1 else None

    def _values(self, design: int) -> Floats:
        """Of the output that tells the runs apart best."""
        each = self._loaded.finite(self._experiment.keys[design])
        return max(each, key=lambda own: len(np.unique(own))) if len(each) > 1 else each[0]
