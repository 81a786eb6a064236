"""Finding out why a run did not repeat itself: the model is unseeded, or its runs are dependent.

A run is made twice, the second time with all the randomness that rsel can see played back. If
the two differ, it is made twice more, each time in a new process and from the same files. Equal
results there rule out hidden randomness, and leave the runs before it as the cause.

The run is of another design than the one that its process began with. A process that has met only
the run's own design can hide memory: a model that is built once was built for that design, and a
mean over equal runs stays as it is.

Each rerun has a *note* of what it was seen to do. These of its keys are read here:

- "changed": the variables that it changed; "carried": those whose new value builds on the old.
- "streams": the generators that outlast a run, and that it drew from.
- "drew": the kinds of generator that it drew from. "own" is one that the model made itself.
- "through": the kind of code that it ran, if it was traced. `PLAIN` is Python alone.
- "rereads": the files that it both wrote and read.
- "among_threads": whether other threads of the user's were running.
"""

from dataclasses import dataclass
from typing import NamedTuple

from rsel.simulators.calling.tape import Tape
from rsel.simulators.calling.watch import Probe
from rsel.simulators.checks.extra_runs import ExtraRuns
from rsel.simulators.checks.findings import Flaw
from rsel.simulators.checks.reruns import Rerun
from rsel.simulators.checks.written_files import Writes, WrittenFiles
from rsel.simulators.patches.tracing import PLAIN
from rsel.simulators.running.batches import PlannedRun
from rsel.store.loaded_runs import Output

_IF_MEANT = "If it does no harm, set `allow: [unrepeatable]`"


@dataclass
class _Replay:
    """One run made twice: first with its randomness recorded, then with that played back."""

    recorded: Rerun
    replayed: Rerun
    changed_variables: list[str]
    writes: Writes
    agrees: bool
    """Whether the two gave the same outputs."""
    is_distinctive: bool
    """Whether those outputs would hardly agree by chance."""

    @property
    def changes_state(self) -> bool:
        """Return whether runs were seen to change a variable or a file."""
        return bool(self.changed_variables or self.writes.changed)

    @property
    def has_visible_cause(self) -> bool:
        """Return whether runs change some state, and have no randomness that is out of sight."""
        return self.changes_state and is_plain_python(self.replayed)

    @property
    def may_be_another_thread(self) -> bool:
        """Return whether the only suspect is a user's thread drawing from the global generators."""
        return bool(self.replayed.note.get("among_threads")) and not self.changes_state


def find_dependence(extra: ExtraRuns, choices: list[PlannedRun], symptom: str) -> Flaw | None:
    """Return the flaw that keeps runs from repeating, by making one of `choices` a few more times.

    Return None if the model is merely unseeded, as far as runs can show. `choices` should be of two
    designs, so that one suits whichever worker gets them. `symptom` says in words what differed.
    """
    replay = _record_and_replay(extra, choices)
    draws_unseeded_randomness = replay.agrees and drew_beyond_its_seed(replay.replayed)
    if draws_unseeded_randomness:
        flaw = find_first_run_effect(extra, replay.recorded, replay.replayed)
    elif replay.agrees:
        flaw = _flaw_if_replay_agrees(extra, replay, symptom)
    else:
        flaw = _flaw_if_replay_differs(extra, replay, symptom)
    if flaw:
        return flaw

    extra.facts.note(hidden_randomness=not draws_unseeded_randomness)
    # No repeat can show a clash between runs that never repeat, so a shared file is enough.
    if extra.are_parallel and replay.writes.shared:
        culprits = _describe_state([], replay.writes)
        return _interference_flaw("they write and read the same file", culprits)
    return None


def _record_and_replay(extra: ExtraRuns, choices: list[PlannedRun]) -> _Replay:
    experiment = extra.experiment
    excluded = []
    if experiment.store:
        excluded = [experiment.store.parent]
    files = WrittenFiles(experiment.folder, experiment.started_ns, excluded)
    # Tracing is needed only where the outputs could agree by chance.
    were_distinctive = all(_was_distinctive(extra, run) for run in choices)
    probe = Probe(tape=Tape(), traces=not were_distinctive, lists_changes=True)
    recorded, replayed = extra.twice_after_another_design(choices, probe)
    run = recorded.run

    writes = files.writes_since(known_reads=replayed.note.get("rereads", ()))
    return _Replay(
        recorded,
        replayed,
        changed_variables=[*replayed.note.get("changed", ()), *_set_only_once(extra, replayed)],
        writes=writes,
        agrees=extra.difference(run, recorded.outputs, replayed.outputs) is None,
        is_distinctive=extra.is_distinctive(run, recorded.outputs),
    )


def _was_distinctive(extra: ExtraRuns, run: PlannedRun) -> bool:
    """Return whether the procedure made `run`, and got outputs that chance would hardly repeat."""
    return extra.was_made(run) and extra.is_distinctive(run, extra.original_outputs(run))


def _flaw_if_replay_agrees(extra: ExtraRuns, replay: _Replay, symptom: str) -> Flaw | None:
    """Return the flaw of a run that repeats when it is made alone.

    Other runs must then have caused the difference. Return None if the agreement may be chance,
    or another thread may be to blame.
    """
    may_agree_by_chance = not replay.is_distinctive and not replay.has_visible_cause
    if may_agree_by_chance or replay.may_be_another_thread:
        return None
    changed_at_first = replay.recorded.note.get("changed", [])
    workers_share_state = bool(replay.writes.changed) or extra.workers_are_threads
    if extra.are_parallel and workers_share_state:
        return _interference_flaw(symptom, _describe_state(changed_at_first, replay.writes))
    variables = [*changed_at_first, *replay.changed_variables]
    return memory_flaw(symptom, _describe_state(variables, replay.writes))


def _flaw_if_replay_differs(extra: ExtraRuns, replay: _Replay, symptom: str) -> Flaw | None:
    """Return the flaw of a run that differs even when it is played back.

    Return None if randomness that rsel cannot see may explain the difference.
    """
    if replay.is_distinctive and not replay.may_be_another_thread:
        shows_memory = _memory_is_likely(extra, replay)
    else:
        shows_memory = replay.has_visible_cause
    # Two safeguards, for a model that has both memory and hidden randomness.
    carries_a_variable = bool(replay.replayed.note.get("carried"))
    reads_what_it_appends = not set(replay.writes.appended).isdisjoint(replay.writes.read)
    if shows_memory or carries_a_variable or reads_what_it_appends:
        return memory_flaw(symptom, _describe_state(replay.changed_variables, replay.writes))
    return None


def _memory_is_likely(extra: ExtraRuns, replay: _Replay) -> bool:
    """Return whether earlier runs, and not hidden randomness, are the likely cause.

    They are if the run gives the same in two new processes that start from one state. If that
    cannot be tried, a variable that runs change is reason enough.
    """
    run = replay.recorded.run
    probe = Probe(tape=replay.recorded.tape)
    outputs = []
    for _ in range(2):
        rerun = None
        if extra.remaining:
            variables = replay.changed_variables
            rerun = extra.in_a_new_process(run, probe, variables, replay.writes.changed)
        if rerun is None:
            return bool(replay.changed_variables)
        outputs.append(rerun.outputs)
    return extra.difference(run, outputs[0], outputs[1]) is None


class _FirstRunTest(NamedTuple):
    """What came of making a run as the first of a new process."""

    agrees: bool
    """Whether it could be made, and gave what it had given before."""
    symptom: str | None
    """How it differed, if it could be made and did."""


def find_first_run_effect(
    extra: ExtraRuns, suspect: Rerun, latest: Rerun, possible_first: PlannedRun | None = None
) -> Flaw | None:
    """Return the flaw of a model that keeps something from the first run of its process.

    A model that is built once, from the first design that it gets, repeats all its runs. So where a
    first run set a variable that `latest` left alone, `suspect` is made again as the first run of a
    new process. `possible_first` is a run of another design, which may have been the very first;
    it may be tried in the same way. There is a flaw if:

    - `suspect` differs, and `possible_first` agrees, as the true first run would;
    - `suspect` agrees, but `possible_first` differs, where workers ran the two side by side;
    - `suspect` differs, there is no `possible_first`, and the run is plain Python or has outputs
      that would hardly agree by chance.
    """
    variables = _set_only_once(extra, latest)
    if not variables:
        return None

    test = _try_as_first_run(extra, suspect.run, suspect.outputs, suspect.tape, variables)
    symptom = test.symptom
    # With parallel workers, either of the two may have been its process's first.
    if possible_first and (test.symptom or (test.agrees and extra.are_parallel)):
        outputs = extra.original_outputs(possible_first)
        other_test = _try_as_first_run(extra, possible_first, outputs, suspect.tape, variables)
        if test.agrees:
            symptom = other_test.symptom
        elif not other_test.agrees:
            # The new process may lack something else, such as a setting in a library.
            return None
    elif not is_plain_python(suspect) and not extra.is_distinctive(suspect.run, suspect.outputs):
        return None

    if symptom is None:
        return None
    return memory_flaw(symptom, _describe_state(variables, Writes()))


def _try_as_first_run(
    extra: ExtraRuns,
    run: PlannedRun,
    outputs: list[Output],
    tape: Tape | None,
    variables: list[str],
) -> _FirstRunTest:
    rerun = None
    if extra.remaining:
        rerun = extra.in_a_new_process(run, Probe(tape=tape), variables)
    if rerun is None:
        return _FirstRunTest(agrees=False, symptom=None)
    difference = extra.difference(run, outputs, rerun.outputs)
    if difference is None:
        return _FirstRunTest(agrees=True, symptom=None)
    symptom = (
        f"{describe_run(run)} gave {difference.before}, but {difference.after} as the first run "
        "of a process"
    )
    return _FirstRunTest(agrees=False, symptom=symptom)


def _set_only_once(extra: ExtraRuns, latest: Rerun) -> list[str]:
    """Return the variables that a process's first run changed, and that `latest` left alone."""
    changed_by_latest = latest.note.get("changed", ())
    variables = []
    for note in extra.loaded.notes:
        for name in note.get("changed", ()):
            if name not in changed_by_latest and name not in variables:
                variables.append(name)
    return variables


def drew_beyond_its_seed(replayed: Rerun) -> bool:
    """Return whether a run that played back a tape drew from anything but its own seed."""
    if replayed.note.get("streams"):
        return True
    return replayed.tape is not None and replayed.tape.has_replaced_a_seed


def is_plain_python(rerun: Rerun) -> bool:
    """Return whether a run was traced, and drew only what rsel can play back."""
    return rerun.note.get("through") == PLAIN and "own" not in rerun.note.get("drew", ())


def describe_run(run: PlannedRun) -> str:
    """Return a run as a message names it."""
    return f"run {run.address.run + 1} of design {run.design + 1}"


def memory_flaw(symptom: str, culprits: str) -> Flaw:
    """Return the flaw of runs that depend on earlier ones, perhaps through `culprits`."""
    reason = f"{symptom}, so the runs are not independent"
    if culprits:
        reason += f"; the runs change {culprits}"
    return Flaw(
        "Runs depend on earlier runs",
        reason,
        f"Make each run start afresh, as by emptying its lists and totals. {_IF_MEANT}",
    )


def _interference_flaw(symptom: str, culprits: str) -> Flaw:
    reason = f"{symptom}, so the runs are not independent"
    if culprits:
        reason += f"; they share {culprits}"
    return Flaw(
        "Parallel runs disturb each other",
        reason,
        f"Give each run files and variables of its own, or use one worker. {_IF_MEANT}",
    )


def _describe_state(variables: list[str], writes: Writes) -> str:
    """Return the first few variables and files in words: "`waits`, the file level.txt".

    A part of a variable goes by the whole, if that changed too.
    """
    # `ObjectGraph` adds a trailing ' to a name that comes up twice.
    names = list(dict.fromkeys(variable.rstrip("'") for variable in variables))
    wholes = [name for name in names if not _is_part_of_any(name, names)]
    files = writes.read  # Changed and also read back, so the likeliest cause.
    if not files:
        files = writes.changed
    words = [f"`{name}`" for name in wholes[:4]]
    words += [f"the file {name}" for name in files[:3]]
    return ", ".join(words)


def _is_part_of_any(variable: str, others: list[str]) -> bool:
    return any(variable.startswith((f"{other}.", f"{other}[")) for other in others)
