"""Opening the stored runs that match the simulator, and stopping if it changes meanwhile."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

from rsel.base.errors import RselError
from rsel.base.hashing import digest
from rsel.base.names import counted
from rsel.models.streams import Stream
from rsel.simulators.checks.findings import Findings
from rsel.simulators.checks.reruns import Reruns
from rsel.simulators.checks.run_choice import FEW
from rsel.simulators.checks.stored_runs import (
    QUICK_SECONDS,
    SLOW_SECONDS,
    StoredRuns,
    changed_inputs,
    seconds_a_run,
)
from rsel.store.identity.source_files import stamp
from rsel.store.identity.surroundings import Stamps, files_near, machine_digest
from rsel.store.loaded_runs import LoadedRuns
from rsel.store.stores import Fingerprint, Store, edit_notice, restart_notice, stores_of

_DEPENDENT = "gave runs that depend on each other"
_MOST_STORES_TRIED = 4
_MOST_REMEMBERED = 50


class StoreCheck:
    """Finds the store whose runs the simulator still gives, or starts a new one.

    `apart` are the files in the simulator's folder that are no input.

    `is_dependent` tries a store whose runs do not repeat, and says if they depend on each other.
    """

    def __init__(
        self,
        reruns: Reruns,
        fingerprint: Fingerprint,
        streams: list[Stream],
        goal: str,
        apart: Iterable[Path],
        findings: Findings,
        is_dependent: Callable[[Store, StoredRuns], bool],
        *,
        verify: bool,
    ) -> None:
        self.reruns, self._experiment = reruns, reruns.experiment
        self._fingerprint, self._streams, self._goal = fingerprint, streams, goal
        self._folder, self._apart, self.verify = reruns.experiment.folder, list(apart), verify
        self.findings, self._is_dependent = findings, is_dependent
        self.loaded: dict[Stream, LoadedRuns] = {}
        self.store: Store

    def open(self, root: Path) -> Store:
        """The store to use: one that passes its checks, or else a new one."""
        self._apart.append(root)
        self._experiment.store, self._files = root, self._stamps()
        candidates = stores_of(root, self._fingerprint)
        causes: list[str] = []
        untouched: list[Store] = []
        for store in candidates:
            if store.about.get("dependence") and "unrepeatable" not in self._experiment.allowed:
                causes += [_DEPENDENT] * (_DEPENDENT not in causes)
                continue
            if len(causes) >= _MOST_STORES_TRIED:
                break
            stored = self._read(store)
            if cause := self._known_change(store, stored):
                causes.append(cause)
            elif not any(each.designs for each in stored):
                untouched.append(store)
            elif cause := self._change_shown_by_running(store, stored):
                causes.append(cause)
            else:
                return self._use(store, stored)
        if causes:
            self.findings.notice(restart_notice(root, self._fingerprint, causes[0]))
        elif not candidates and (notice := edit_notice(root, self._fingerprint)):
            self.findings.notice(notice)
        store = untouched[0] if untouched else Store.create(root, self._fingerprint)
        if untouched and store.is_empty:
            store.start_over(self._fingerprint)
        return self._use(store, self._read(store))

    def confirm(self) -> None:
        """After the runs: if a file has changed meanwhile, see whether the simulator has."""
        self.store.reload()
        now, own = self._stamps(), self.store.about.get("own_files", [])
        self.store.extend("own_files", now.keys() - self._files.keys())
        changed = [name for name in self._files if now.get(name) != self._files[name]]
        changed, self._files = [name for name in changed if name not in own], now
        for stream, loaded in self.loaded.items() if self.verify else ():
            loaded.refresh()
            self._note_databases(loaded)
            self.store.note(quick=(seconds_a_run(loaded.notes) or 0) < QUICK_SECONDS)
            edited, unsteady = changed_inputs(loaded, self._folder)
            is_flawed = self.store.about.get("dependence")
            if (names := edited + unsteady + changed) and not is_flawed:
                stored = StoredRuns(self.reruns, loaded, stream, self._goal)
                if change := stored.check_first_runs(FEW).change:
                    self.store.note(mixed=True)
                    raise RselError(
                        f"the simulator changed during the run, perhaps through {names[0]}: "
                        f"{change}; run again, and new runs start"
                    )

    def _read(self, store: Store) -> list[StoredRuns]:
        there = replace(self._experiment, store=store.path)
        loaded = {stream: there.load_runs(stream) for stream in self._streams}
        for each in loaded.values():
            self._experiment.meet_stored(each)
        return [StoredRuns(self.reruns, each, s, self._goal) for s, each in loaded.items()]

    def _known_change(self, store: Store, stored: list[StoredRuns]) -> str | None:
        for each in stored:
            if names := changed_inputs(each.loaded, self._folder)[0]:
                return f"reads {names[0]}, which has changed"
        for name in self._experiment.outputs:
            if name in store.about.get("outdated", ()):
                return f"no longer gives the stored values of '{name}'"
        return None

    def _change_shown_by_running(self, store: Store, stored: list[StoredRuns]) -> str | None:
        doubtful = store.differences(self._fingerprint)[1] if "parts" in store.about else []
        if doubtful and not self.verify:
            return f"may have changed ({doubtful[0]})"
        if not self.verify:
            self.findings.lines.append("Stored runs were not checked, as verify is off.")
            return None
        remembered, compared, repeats = store.about.get("surroundings", {}), 0, True
        for each in (each for each in stored if each.designs):
            is_quiet = remembered.get(self._use_of(each)) == self._surroundings(store) and all(
                list(stamp(self._folder / name) or ()) == then
                for name, then in store.about.get("databases", {}).items()
            )
            is_quiet = is_quiet and not doubtful
            if is_quiet and (seconds_a_run(each.loaded.notes) or 0) >= SLOW_SECONDS:
                continue
            comparison = each.spot_check(widely=not is_quiet)
            if comparison.change:
                return f"no longer gives its stored runs ({comparison.change})"
            if not comparison.repeats and self._is_dependent(store, each):
                return _DEPENDENT
            each.keep_notes(comparison.reruns)
            store.extend("outdated", comparison.outdated)
            compared, repeats = compared + len(comparison.reruns), repeats and comparison.repeats
        if not compared:
            self.findings.lines.append(
                "No stored run was made again: runs are slow, and nothing nearby has changed."
            )
        elif repeats:
            self.findings.lines.append(
                f"{counted(compared, 'stored run')} made again, with the same results."
            )
        else:
            store.note(repeats=False)
        return None

    def _use(self, store: Store, stored: list[StoredRuns]) -> Store:
        self.store, self._experiment.store = store, store.path
        self.loaded = {each.stream: each.loaded for each in stored}
        before, self._files = self._files, self._stamps()
        store.extend("own_files", {n for n in self._files if before.get(n) != self._files[n]})
        if self.verify or not any(each.designs for each in stored):
            for loaded in self.loaded.values():
                self._note_databases(loaded)
            known = store.about.get("surroundings", {})
            known |= {self._use_of(each): self._surroundings(store) for each in stored}
            store.note(surroundings=dict(list(known.items())[-_MOST_REMEMBERED:]))
        store.claim(self._fingerprint)
        return store

    def _note_databases(self, loaded: LoadedRuns) -> None:
        """A model may write to its database, so a change there is only a reason to look."""
        if names := {name for note in loaded.notes for name in note.get("databases", ())}:
            stamps = {name: list(stamp(self._folder / name) or ()) for name in names}
            self.store.note(databases=self.store.about.get("databases", {}) | stamps)

    def _use_of(self, stored: StoredRuns) -> str:
        """Checks speak only for the seed, the designs and the outputs that they were made on."""
        space = self._experiment.space
        designs = repr(space) if space and not space.is_small else sorted(self._experiment.keys)
        return digest(stored.stream, designs, *self._experiment.outputs)

    def _surroundings(self, store: Store) -> str:
        own = set(store.about.get("own_files", ()))
        files = {name: each for name, each in self._files.items() if name not in own}
        return digest(files, machine_digest())

    def _stamps(self) -> Stamps:
        return files_near(self._folder, self._apart)
