"""Finding out why a run did not repeat itself: the model is unseeded, or its runs are dependent.

A run is made twice, the second time with all the randomness that rsel can see played back. If
the two differ, it is made twice more, each time in a new process and from the same files. Equal
results there rule out hidden randomness, and leave the runs before it as the cause.
"""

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


def dependence(extra: ExtraRuns, run: PlannedRun, seen: str) -> Flaw | None:
    """The flaw that makes runs differ.

    None if the model is merely unseeded, as far as runs can show. `seen` says what differed.
    """
    experiment = extra.experiment
    apart = [experiment.store.parent] if experiment.store else []
    files = WrittenFiles(experiment.folder, experiment.started, apart)
    is_telling = extra.loaded.has(*run.place) and extra.is_telling(run, extra.sample(run))
    probe = Probe(tape=Tape(), traces=not is_telling, lists_changes=True)
    recorded, replayed = extra.in_turn([run, run], probe)
    writes = files.since_then(replayed.note.get("rereads", ()))
    changed = list(dict.fromkeys([*replayed.note.get("changed", ()), *_set_once(extra, replayed)]))
    is_telling = extra.is_telling(run, recorded.outputs)
    agree = not extra.difference(run, recorded.outputs, replayed.outputs)
    is_unseeded = took_other_randomness(replayed)
    is_in_sight = is_plain(replayed) and bool(changed or writes.changed)
    # Another thread may have drawn from the global generators.
    is_disturbed = replayed.note.get("among_threads") and not (changed or writes.changed)

    if agree and is_unseeded:
        if flaw := first_run_matters(extra, recorded, replayed):
            return flaw
    elif agree and (is_telling or is_in_sight) and not is_disturbed:
        is_shared = writes.changed or (extra.workers and extra.workers.are_threads)
        if extra.are_parallel and is_shared:
            return _disturbed(seen, _names(recorded.note.get("changed", []), writes))
        return remembers(seen, _names([*recorded.note.get("changed", []), *changed], writes))
    elif not agree:
        if is_telling and not is_disturbed:
            is_shown = _agrees_from_one_state(extra, recorded, changed, writes)
        else:
            is_shown = is_in_sight
        if is_shown or replayed.note.get("carried") or set(writes.appended) & set(writes.read):
            return remembers(seen, _names(changed, writes))
    extra.facts.note(hidden_randomness=not (agree and is_unseeded))
    if extra.are_parallel and writes.shared:  # Runs that never repeat cannot be tried for this.
        return _disturbed("they write and read the same file", _names([], writes))
    return None


def first_run_matters(
    extra: ExtraRuns, made: Rerun, latest: Rerun, other: PlannedRun | None = None
) -> Flaw | None:
    """Where a process's first run set a variable for good, try another design's as the first.

    A model that is built once, from the first design that it gets, repeats all its runs. `other`
    is a run of another design than `made`, and may have been the very first.
    """
    if not (names := _set_once(extra, latest)):
        return None

    def as_the_first(run: PlannedRun, outputs: list[Output]) -> str | None:
        """Empty if it gives the same, and None if that cannot be tried."""
        fresh = extra.left and extra.in_a_new_process(run, Probe(tape=made.tape), names)
        if not (fresh and (values := extra.difference(run, outputs, fresh.outputs))):
            return "" if fresh else None
        return f"{named(run)} gave {values[0]}, but {values[1]} as the first run of a process"

    seen = as_the_first(made.run, made.outputs)
    if other and (seen or (seen == "" and extra.are_parallel)):
        # If both differ, the new process lacks something else, such as a setting in a library.
        also = as_the_first(other, extra.sample(other))
        seen = None if seen and also != "" else seen or also
    elif not (is_plain(made) or extra.is_telling(made.run, made.outputs)):
        return None
    return remembers(seen, _names(names, Writes())) if seen else None


def took_other_randomness(replayed: Rerun) -> bool:
    """Whether a rerun drew from anything but its own seed."""
    return bool(
        replayed.note.get("streams") or (replayed.tape and replayed.tape.has_replaced_a_seed)
    )


def is_plain(rerun: Rerun) -> bool:
    """Whether a traced run drew only what rsel can play back."""
    return rerun.note.get("through") == PLAIN and "own" not in rerun.note.get("drew", ())


def named(run: PlannedRun) -> str:
    """A run as a message names it."""
    return f"run {run.address.run + 1} of design {run.design + 1}"


def remembers(seen: str, names: str) -> Flaw:
    """The flaw of a model whose runs depend on earlier ones, through the variables `names`."""
    cause = f"; the runs change {names}" if names else ""
    return Flaw(
        "Runs depend on earlier runs",
        f"{seen}, so the runs are not independent{cause}",
        f"Make each run start afresh, as by emptying its lists and totals. {_IF_MEANT}",
    )


def _disturbed(seen: str, names: str) -> Flaw:
    return Flaw(
        "Parallel runs disturb each other",
        f"{seen}, so the runs are not independent" + (f"; they share {names}" if names else ""),
        f"Give each run files and variables of its own, or use one worker. {_IF_MEANT}",
    )


def _agrees_from_one_state(
    extra: ExtraRuns, recorded: Rerun, changed: list[str], writes: Writes
) -> bool:
    """If that cannot be tried, a variable that runs change is reason enough for doubt."""
    run, probe, made = recorded.run, Probe(tape=recorded.tape), []
    for _ in range(2):
        if extra.left and (rerun := extra.in_a_new_process(run, probe, changed, writes.changed)):
            made.append(rerun.outputs)
        else:
            return bool(changed)
    return not extra.difference(run, *made)


def _set_once(extra: ExtraRuns, latest: Rerun) -> list[str]:
    """The variables that a process's first run changed, and that `latest` left as they were."""
    names = (name for note in extra.loaded.notes for name in note.get("changed", ()))
    return [name for name in dict.fromkeys(names) if name not in latest.note.get("changed", ())]


def _names(variables: list[str], writes: Writes) -> str:
    """A part of a variable goes by the whole, if that changed too."""
    names = dict.fromkeys(name.rstrip("'") for name in variables)
    whole = [n for n in names if not any(n.startswith((f"{o}.", f"{o}[")) for o in names)]
    files = writes.read or writes.changed
    return ", ".join([*(f"`{name}`" for name in whole[:4]), *(f"the file {n}" for n in files[:3])])
