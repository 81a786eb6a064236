"""What it takes to use rsel's workflow as a Snakemake `module` of someone else's."""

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
    """Return the study of a `module` block, which Snakemake's `modifier` describes.

    The block's `config` holds a study's keys, or names a `study` file and overrides keys of that.
    """
    title = f"module {modifier.namespace}"
    keys = tidy_keys(copy.deepcopy(dict(config)))
    any_result = f"{RESULTS}/name"
    if modifier.path_modifier.modify(any_result) != any_result:
        raise RselError(f"{title}: takes no prefix; give its study a `name` for its own folder")
    if not keys:
        raise RselError(f'{title}: needs a config, such as config: {{"study": "study.yaml"}}')

    study_file = keys.pop("study", None)
    if study_file:
        programme = load([Path(study_file)], keys)
    else:
        programme = load_keys({"name": modifier.namespace} | keys, title)
    if programme.collection:
        raise RselError(f"{title}: takes one study; use a module for each of the collection's")
    return programme


def run_jobs_in_threads(is_ours: Callable[[dict[str, Any]], bool]) -> None:
    """Make Snakemake run rsel's jobs in threads, and leave the host workflow's jobs as they are.

    A job in a process of its own would lack the plan, the workers and the folder's lock. Outside
    a module, rsel's profile sees to this. `is_ours` is given the globals of a rule's Snakefile.
    """
    from snakemake.executors.local import Executor

    # Each module calls this function, and the wrappers must not pile up.
    original = getattr(Executor.run_single_job, "__wrapped__", Executor.run_single_job)

    @wraps(original)
    def run_single_job(executor: Any, job: Any) -> Any:
        hosts_setting = executor.use_threads
        if is_ours(job.rule.run_func.__globals__):
            executor.use_threads = True
        try:
            return original(executor, job)
        finally:
            executor.use_threads = hosts_setting

    Executor.run_single_job = run_single_job


def prepend_handlers(
    workflow: Any, on_success: Callable[[], None], on_error: Callable[[], None]
) -> None:
    """Call these before the host's `onsuccess` and `onerror`, as Snakemake ignores a module's."""

    def call_both(ours: Callable[[], None], hosts: Callable[[Any], None], log: Any) -> None:
        ours()
        hosts(log)

    workflow._onsuccess = partial(call_both, on_success, workflow._onsuccess)
    workflow._onerror = partial(call_both, on_error, workflow._onerror)
