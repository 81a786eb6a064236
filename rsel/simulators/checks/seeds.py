"""Whether each run has random numbers of its own: no fixed seed, no ignored seed, no copies."""

from collections.abc import Collection
from functools import cached_property

from rsel.simulators import tuning
from rsel.simulators.calling.watch import Probe
from rsel.simulators.checks.extra_runs import ExtraRuns
from rsel.simulators.checks.findings import Flaw
from rsel.simulators.checks.fixed_seeds import (
    find_fixed_seeds,
    fixed_seed_flaw,
    fixed_seeds_matter,
    literal_seed_flaw,
    repeated_runs_flaw,
)
from rsel.simulators.checks.watched_runs import WatchedRuns
from rsel.simulators.patches.tracing import PLAIN, PROGRAM
from rsel.simulators.running.batches import Note


class SeedCheck:
    """The verdict on a simulator's seeds, which is reached as this object is made.

    It reads the notes of the watched runs. Where they raise a doubt, and it `may_run`, a run or two
    settle it. Early in a study it looks only at `early_designs`, and reports only what is sure.
    `repeats` says that runs have been made again with the same results.
    """

    def __init__(
        self,
        extra: ExtraRuns,
        early_designs: Collection[int] | None,
        *,
        may_run: bool,
        repeats: bool,
    ) -> None:
        self._extra = extra
        self._experiment = extra.experiment
        self._may_run = may_run
        self._repeats = repeats
        self._allows_deterministic = "deterministic" in extra.experiment.allowed
        self._allows_fixed_seed = "fixed_seed" in extra.experiment.allowed
        self._harmless_sites: set[str] = set()
        """The sites whose fixed seed is allowed, or changes no output."""

        watched = WatchedRuns(extra.experiment, extra.loaded, early_designs)
        self._watched = watched
        self._constant_designs = list(filter(watched.is_constant, watched.designs))
        self._nothing_varies = False
        """Whether some design has several runs, and no design's runs differ."""
        if self._constant_designs:
            self._nothing_varies = not any(map(watched.varies, watched.designs))

        self.flaw = self._find_shared_randomness()
        if self.flaw is None:
            self.flaw = self._find_ignored_seed()
        is_settled = self.flaw or watched.is_early or self._allows_deterministic
        if self._constant_designs and not is_settled:
            # `is_deterministic` will need this. It may take a run, and by then workers are gone.
            self._through  # noqa: B018

    def is_deterministic(self, design: int) -> bool:
        """Return whether the user says so, or its runs were plain Python and drew nothing."""
        if self._allows_deterministic:
            return True
        if design >= tuning.WATCHED_DESIGNS:  # It goes by the designs that were watched.
            return self._watched_designs_are_deterministic
        notes = self._watched.notes_by_design.get(design)
        if not notes or not all(self._drew_nothing(note) for note in notes):
            return False
        return self._through == PLAIN

    @cached_property
    def _watched_designs_are_deterministic(self) -> bool:
        designs = range(tuning.WATCHED_DESIGNS)
        with_runs = [design for design in designs if len(self._watched.values(design))]
        return bool(with_runs) and all(self.is_deterministic(design) for design in with_runs)

    def _find_shared_randomness(self) -> Flaw | None:
        """Return the flaw of a fixed seed or of copied runs, if any. Note the harmless sites."""
        watched = self._watched
        if self._allows_fixed_seed:
            for note in watched.notes:
                self._harmless_sites.update(note.get("seeds", ()))
            return None
        if self._nothing_varies and self._allows_deterministic:
            return None

        fixed = find_fixed_seeds(watched)
        if fixed.sites:
            if fixed_seeds_matter(fixed, watched, self._extra, may_run=self._may_run):
                return fixed_seed_flaw(fixed, watched)
            self._harmless_sites.update(fixed.sites)

        flaw = literal_seed_flaw(watched, is_a_program=self._experiment.simulator.is_a_program)
        if flaw:
            return flaw
        if self._repeats:  # Each run follows from its seed, so equal runs are chance.
            return None
        return repeated_runs_flaw(watched)

    def _find_ignored_seed(self) -> Flaw | None:
        """Return the flaw of outputs that never vary, though the run goes where rsel cannot see."""
        if not self._nothing_varies or self._allows_deterministic:
            return None
        if self._watched.agreement_may_be_chance() or self._through in (None, PLAIN):
            return None
        remedy = "Hand the seed on to it"
        if self._experiment.simulator.is_a_program:
            remedy = 'Pass "{seed}" in the command, and seed the program with it'
        return Flaw(
            "The seed makes no difference",
            f"every seed gave the same output, and the run goes through {self._through}, where "
            "rsel cannot see whether it draws random numbers",
            f"{remedy}. If it draws none, set `allow: [deterministic]`",
        )

    def _drew_nothing(self, note: Note) -> bool:
        """Return whether a watched run showed no randomness but that of harmless fixed seeds."""
        sites = set(note.get("seeds", ()))
        sources = set(note.get("drew", ()))
        if sites:  # Seeding a global generator changes its state, as a draw does.
            sources.discard("global")
        if sources or "streams" in note or not sites <= self._harmless_sites:
            return False
        return self._allows_fixed_seed or "literal_seed" not in note

    @cached_property
    def _through(self) -> str | None:
        """Return what the runs go through, or PLAIN; None if no run could be followed."""
        if self._experiment.simulator.is_a_program:
            return PROGRAM
        records = [*self._watched.notes, self._extra.facts.about]
        seen = {record["through"] for record in records if record.get("through") is not None}
        escapes = seen - {PLAIN}
        if escapes:
            return min(escapes)
        if seen:
            return PLAIN
        if self._is_worth_tracing() and self._may_run and self._extra.remaining:
            return self._trace_a_run(self._constant_designs[0])
        return None

    def _is_worth_tracing(self) -> bool:
        """Return whether some design may be deterministic, which only tracing can show."""
        if self._nothing_varies:
            return True
        for design in self._constant_designs:
            notes = self._watched.notes_by_design.get(design, ())
            if any(self._drew_nothing(note) for note in notes):
                return True
        return False

    def _trace_a_run(self, design: int) -> str | None:
        run = self._experiment.run(self._extra.stream, design, 0)
        traced = self._extra.in_turn([run], Probe(traces=True))[0]
        through = traced.note.get("through")
        self._extra.facts.note(through=through)
        return through
