"""Opening the stored runs that match the simulator, and stopping if it changes meanwhile.

These of a store's facts are kept here:

- "own_files": the nearby files that runs write, so that a change to them is no sign of an edit.
- "mixed": the store holds runs of two versions of the simulator, and is never used again.
- "surroundings": for each scope of a check, a digest of the machine and the nearby files then.
- "databases": the size and time of each database that runs open.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

from rsel.base.errors import RselError
from rsel.base.hashing import digest
from rsel.base.names import counted
from rsel.models.streams import Stream
from rsel.simulators import tuning
from rsel.simulators.checks.findings import Findings
from rsel.simulators.checks.reruns import Reruns
from rsel.simulators.checks.stored_runs import StoredRuns, are_slow, changed_inputs, seconds_per_run
from rsel.store.identity.source_files import stamp
from rsel.store.identity.surroundings import Stamps, files_near, machine_digest
from rsel.store.loaded_runs import LoadedRuns
from rsel.store.stores import Fingerprint, Store, edit_notice, restart_notice, stores_of

_DEPENDENT = "gave runs that depend on each other"


class StoreCheck:
    """The search for the store whose runs the simulator still gives.

    Several stores can have one fingerprint, as that cannot see a database or an environment
    variable. A store is rejected with a *cause*, which completes the sentence "The simulator ...".

    `excluded` are the files in the simulator's folder that are no input. `has_dependent_runs`
    tries a store whose runs do not repeat, and says if they depend on each other.
    """

    def __init__(
        self,
        reruns: Reruns,
        fingerprint: Fingerprint,
        streams: list[Stream],
        goal: str,
        excluded: Iterable[Path],
        findings: Findings,
        has_dependent_runs: Callable[[Store, StoredRuns], bool],
        *,
        verify: bool,
    ) -> None:
        self._reruns = reruns
        self._experiment = reruns.experiment
        self._folder = reruns.experiment.folder
        self._fingerprint = fingerprint
        self._streams = streams
        self._goal = goal
        self._excluded = list(excluded)
        self._findings = findings
        self._has_dependent_runs = has_dependent_runs
        self._verify = verify
        # `open` sets these three.
        self._store: Store
        self._nearby_files: Stamps = {}
        self.loaded: dict[Stream, LoadedRuns] = {}

    def open(self, root: Path) -> Store:
        """Return the store to use: one in `root` that passes its checks, or else a new one."""
        self._excluded.append(root)
        self._experiment.store = root  # So that the runs made for checks watch their files.
        self._nearby_files = self._stamp_nearby_files()

        candidates = stores_of(root, self._fingerprint)
        causes: list[str] = []
        # These have no runs of this study's seeds and designs, so nothing speaks for or against.
        uncheckable: list[Store] = []
        for store in candidates:
            if store.about.get("dependence") and "unrepeatable" not in self._experiment.allowed:
                if _DEPENDENT not in causes:
                    causes.append(_DEPENDENT)
                continue
            if len(causes) >= tuning.MOST_STORES_TRIED:
                break
            runs_by_seed = self._load(store)
            cause = self._cause_from_records(store, runs_by_seed)
            if cause is None and not _has_runs(runs_by_seed):
                uncheckable.append(store)
                continue
            if cause is None:
                cause = self._cause_from_running(store, runs_by_seed)
            if cause is None:
                return self._use(store, runs_by_seed)
            causes.append(cause)

        self._report_new_start(root, causes, has_candidates=bool(candidates))
        store = self._store_for_new_runs(root, uncheckable)
        return self._use(store, self._load(store))

    def require_unchanged(self) -> None:
        """After the runs, raise `RselError` if a file changed and stored runs no longer repeat."""
        self._store.reload()
        changed_nearby = self._rescan_nearby_files()
        if not self._verify:
            return
        for stream, loaded in self.loaded.items():
            loaded.refresh()
            self._note_databases(loaded)
            self._store.note(quick=(seconds_per_run(loaded.notes) or 0) < tuning.QUICK_SECONDS)

            inputs = changed_inputs(loaded, self._folder)
            # An unsteady file is one that different runs found with different content.
            suspects = inputs.edited + inputs.unsteady + changed_nearby
            if not suspects or self._store.about.get("dependence"):
                continue
            stored = StoredRuns(self._reruns, loaded, stream, self._goal)
            change = stored.check_oldest_runs().change
            if change:
                self._store.note(mixed=True)
                raise RselError(
                    f"the simulator changed during the run, perhaps through {suspects[0]}: "
                    f"{change}; run again, and new runs start"
                )

    def _rescan_nearby_files(self) -> list[str]:
        """Return the nearby files that have changed since the last look, but for the runs' own.

        A file that has appeared meanwhile is noted in the store as one that runs write.
        """
        before = self._nearby_files
        after = self._stamp_nearby_files()
        written_by_runs = self._store.about.get("own_files", [])
        self._store.extend("own_files", after.keys() - before.keys())
        self._nearby_files = after
        return [
            name
            for name in before
            if after.get(name) != before[name] and name not in written_by_runs
        ]

    # Judging one store

    def _load(self, store: Store) -> list[StoredRuns]:
        """Return the store's runs for each of the study's seeds."""
        with_this_store = replace(self._experiment, store=store.path)
        loaded_by_stream = {stream: with_this_store.load_runs(stream) for stream in self._streams}
        for loaded in loaded_by_stream.values():
            self._experiment.meet_stored(loaded)
        return [
            StoredRuns(self._reruns, loaded, stream, self._goal)
            for stream, loaded in loaded_by_stream.items()
        ]

    def _cause_from_records(self, store: Store, runs_by_seed: list[StoredRuns]) -> str | None:
        """Return a cause to reject the store that takes no run to find, if there is one."""
        for stored in runs_by_seed:
            edited = changed_inputs(stored.loaded, self._folder).edited
            if edited:
                return f"reads {edited[0]}, which has changed"
        for name in self._experiment.outputs:
            if name in store.about.get("outdated", ()):
                return f"no longer gives the stored values of '{name}'"
        return None

    def _cause_from_running(self, store: Store, runs_by_seed: list[StoredRuns]) -> str | None:
        """Make some stored runs again, and return a cause to reject the store, if they show one."""
        # These parts of the fingerprint differ, but perhaps only because runs alter them.
        doubtful_parts = []
        if "parts" in store.about:
            doubtful_parts = store.differences(self._fingerprint).doubtful
        if not self._verify:
            if doubtful_parts:
                return f"may have changed ({doubtful_parts[0]})"
            self._findings.lines.append("Stored runs were not checked, as verify is off.")
            return None

        remembered = store.about.get("surroundings", {})
        compared_runs = 0
        repeats = True
        for stored in runs_by_seed:
            if not stored.designs:
                continue
            last_surroundings = remembered.get(self._check_scope_key(stored))
            is_suspect = bool(doubtful_parts) or self._has_changed_nearby(store, last_surroundings)
            if not is_suspect and are_slow(stored.loaded.notes):
                continue
            comparison = stored.spot_check(widely=is_suspect)
            if comparison.change:
                return f"no longer gives its stored runs ({comparison.change})"
            if not comparison.repeats:
                if self._has_dependent_runs(store, stored):
                    return _DEPENDENT
                repeats = False
            stored.keep_notes(comparison.reruns)
            store.extend("outdated", comparison.outdated)
            compared_runs += len(comparison.reruns)

        self._report_comparison(store, compared_runs, repeats=repeats)
        return None

    def _has_changed_nearby(self, store: Store, last_surroundings: str | None) -> bool:
        """Return whether a file, the machine or a database has changed since the last check."""
        if last_surroundings != self._surroundings_digest(store):
            return True
        databases = store.about.get("databases", {})
        return any(self._database_stamp(name) != then for name, then in databases.items())

    def _report_comparison(self, store: Store, compared_runs: int, *, repeats: bool) -> None:
        if not compared_runs:
            self._findings.lines.append(
                "No stored run was made again: runs are slow, and nothing nearby has changed."
            )
        elif repeats:
            self._findings.lines.append(
                f"{counted(compared_runs, 'stored run')} made again, with the same results."
            )
        else:
            store.note(repeats=False)

    # Taking a store into use

    def _report_new_start(self, root: Path, causes: list[str], *, has_candidates: bool) -> None:
        """Tell the user why new runs start, if there are older ones."""
        if causes:
            self._findings.notice(restart_notice(root, self._fingerprint, causes[0]))
        elif not has_candidates:
            notice = edit_notice(root, self._fingerprint)
            if notice:
                self._findings.notice(notice)

    def _store_for_new_runs(self, root: Path, uncheckable: list[Store]) -> Store:
        if not uncheckable:
            return Store.create(root, self._fingerprint)
        store = uncheckable[0]
        if store.is_empty:
            store.start_over(self._fingerprint)
        return store

    def _use(self, store: Store, runs_by_seed: list[StoredRuns]) -> Store:
        self._store = store
        self._experiment.store = store.path
        self.loaded = {stored.stream: stored.loaded for stored in runs_by_seed}

        # Whatever changed during the checks was written by their runs.
        before = self._nearby_files
        after = self._stamp_nearby_files()
        self._nearby_files = after
        store.extend("own_files", {name for name in after if before.get(name) != after[name]})

        # Runs that went unchecked must not pass later as checked in these surroundings.
        if self._verify or not _has_runs(runs_by_seed):
            self._note_surroundings(store, runs_by_seed)
        store.claim(self._fingerprint)
        return store

    def _note_surroundings(self, store: Store, runs_by_seed: list[StoredRuns]) -> None:
        for stored in runs_by_seed:
            self._note_databases(stored.loaded)
        by_scope = store.about.get("surroundings", {})
        for stored in runs_by_seed:
            by_scope[self._check_scope_key(stored)] = self._surroundings_digest(store)
        latest = list(by_scope.items())[-tuning.MOST_REMEMBERED_USES :]
        store.note(surroundings=dict(latest))

    def _note_databases(self, loaded: LoadedRuns) -> None:
        """Note the state of the runs' databases.

        A model may write to its database, so a later change there is only a reason to check.
        """
        names: set[str] = set()
        for note in loaded.notes:
            names.update(note.get("databases", ()))
        if names:
            stamps = {name: self._database_stamp(name) for name in names}
            self._store.note(databases=self._store.about.get("databases", {}) | stamps)

    def _database_stamp(self, name: str) -> list[int]:
        """Return a file's size and time as JSON keeps them; an empty list if it is missing."""
        return list(stamp(self._folder / name) or ())

    def _check_scope_key(self, stored: StoredRuns) -> str:
        """Return a digest of the seed, the designs and the outputs: all that a check speaks for."""
        experiment = self._experiment
        if experiment.is_unlisted:
            return digest(stored.stream, repr(experiment.space), *experiment.outputs)
        return digest(stored.stream, sorted(experiment.keys), *experiment.outputs)

    def _surroundings_digest(self, store: Store) -> str:
        """Return a digest of the machine, and of the nearby files that runs do not write."""
        written_by_runs = set(store.about.get("own_files", ()))
        files = {
            name: each for name, each in self._nearby_files.items() if name not in written_by_runs
        }
        return digest(files, machine_digest())

    def _stamp_nearby_files(self) -> Stamps:
        return files_near(self._folder, self._excluded)


def _has_runs(runs_by_seed: list[StoredRuns]) -> bool:
    return any(stored.designs for stored in runs_by_seed)
