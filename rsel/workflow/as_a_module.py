"""rsel's workflow as a `module` of someone else's."""

import copy
from collections.abc import Callable
from functools import partial, wraps
from pathlib import Path
from typing import Any

from rsel.base.errors import RselError
from rsel.base.files import RESULTS
from rsel.base.settings import tidy_keys
from rsel.study.loading import Programme, load, load_keys


def read_module(modifier: Any, config: dict[str, Any]) -> Programme:
    """Its `config` has a study's keys, or names a `study` file and overrides keys of that."""
    title, keys = f"module {modifier.namespace}", tidy_keys(copy.deepcopy(dict(config)))
    if modifier.path_modifier.modify(path := f"{RESULTS}/name") != path:
        raise RselError(f"{title}: takes no prefix; give its study a `name` for its own folder")
    if not keys:
        raise RselError(f'{title}: needs a config, such as config: {{"study": "study.yaml"}}')
    if study := keys.pop("study", None):
        programme = load([Path(study)], keys)
    else:
        programme = load_keys({"name": modifier.namespace} | keys, title)
    if programme.collection:
        raise RselError(f"{title}: takes one study; use a module for each of the collection's")
    return programme


def run_jobs_in_threads(is_ours: Callable[[dict[str, Any]], bool]) -> None:
    """As rsel's own profile does, but for the rules whose Snakefile's names `is_ours` accepts.

    A job in a process of its own would lack the plan, the workers and the folder's lock.
    """
    from snakemake.executors.local import Executor

    run = getattr(Executor.run_single_job, "__wrapped__", Executor.run_single_job)

    @wraps(run)
    def run_single_job(executor: Any, job: Any) -> Any:
        as_asked = executor.use_threads
        executor.use_threads = as_asked or is_ours(job.rule.run_func.__globals__)
        try:
            return run(executor, job)
        finally:
            executor.use_threads = as_asked

    Executor.run_single_job = run_single_job


def before_the_handlers(
    workflow: Any, on_success: Callable[[], None], on_error: Callable[[], None]
) -> None:
    """Snakemake ignores a module's `onsuccess` and `onerror`, so these join the workflow's own."""

    def both(ours: Callable[[], None], theirs: Callable[[Any], None], log: Any) -> None:
        ours()
        theirs(log)

    workflow._onsuccess = partial(both, on_success, workflow._onsuccess)
    workflow._onerror = partial(both, on_error, workflow._onerror)
