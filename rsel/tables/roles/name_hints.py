"""What a column's name suggests. That may pick the column of run numbers, or raise a question.

It never takes away a column whose cells look like a setting or an output.
"""

import re

from rsel.tables.roles import tuning

_NUMBERING = {"no", "nr", "num", "number", "id", "idx", "index", "#"}
_RUN = {
    *("run", "rep", "replication", "replicate", "replica", "repetition", "repeat", "trial"),
    *("iteration", "iter", "sample", "sim", "simulation", "observation", "obs", "lauf"),
}
_PERIOD = {"day", "week", "month", "year"}
_STEP = {"step", "tick", "timestep", "time", "t", "clock", "period", "epoch", "simtime"}
_INSTANCE = {"dataset", "data", "set", "instance", "benchmark", "problem", "task", "fold"}
_DESIGN = {
    *("design", "system", "alternative", "scenario", "policy", "name"),
    *("config", "configuration"),
}
_METRIC = {
    *("metric", "measure", "variable", "statistic", "stat", "kpi", "indicator"),
    *("output", "response"),
}
_REMARK = {
    *("remark", "note", "comment", "status", "host", "hostname", "node", "worker", "user"),
    *("date", "timestamp", "datetime", "trace", "log", "message", "description", "pid"),
}
_SPREAD = (
    r"sd|s\.d\.|std\.? ?(dev|deviation|err(or)?)?|st\.? ?dev|standard (deviation|error)|var(iance)?"
    r"|sem?|(\d+ ?% ?)?(ci|conf(idence)?\.?( interval)?)([ _]?(\d+|low(er)?|high|upper))?"
    r"|half[ -]?width"
)
_CENTRE = r"mean|average|avg|median|(grand )?totals?|sum|mittelwert|summe|moyenne"
_CENTRE_LABEL = re.compile(rf"(overall )?({_CENTRE}):?", re.IGNORECASE)
_SUMMARY_LABEL = re.compile(
    rf"(overall )?({_CENTRE}|{_SPREAD}|min(imum)?|max(imum)?|count|n|\d\d%):?", re.IGNORECASE
)
_ORDINAL_OR_WEEKDAY = re.compile(
    r"first|second|third|fourth|fifth|sixth|seventh|eighth|ninth|tenth"
    r"|(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?",
    re.IGNORECASE,
)


def words(name: str) -> set[str]:
    """Return the words of a name, in lower case and the singular.

    >>> sorted(words("numRuns_total"))
    ['num', 'run', 'total']
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()
    return {_singular(word) for word in re.findall(r"[^\W_]+|#", spaced)}


def _singular(word: str) -> str:
    if len(word) <= 3 or word == "status":
        return word
    return word.removesuffix("s")


def _consists_of(name: str, vocabulary: set[str]) -> bool:
    """Return whether the name has words of `vocabulary`, and no others but such as "no" or "id"."""
    name_words = words(name) - _NUMBERING
    if not name_words:
        return False
    return name_words <= vocabulary


def names_runs(name: str) -> bool:
    """Return whether it is such as "rep" or "Run No."."""
    return _consists_of(name, _RUN)


def names_one_run(name: str) -> bool:
    """Return whether it is such as "run 3" or "r3"."""
    stem = re.sub(r"\d+", "", name)
    if stem == name:
        return False
    if names_runs(stem) or names_seeds(stem):
        return True
    return words(stem) == {"r"}


def may_number_runs(name: str) -> bool:
    """Return whether it is such as "No." or "Day": a run's number, if the cells count up."""
    name_words = words(name)
    if not name_words:
        return False
    return name_words <= _NUMBERING | _PERIOD


def names_seeds(name: str) -> bool:
    """Return whether it is such as "rng_seed" or "random_state"."""
    name_words = words(name)
    if name_words == {"random", "state"}:
        return True
    return bool(name_words & {"seed", "seedset"})


def names_steps(name: str) -> bool:
    """Return whether it is such as "tick" or "sim time"."""
    if names_runs(name):
        return False
    return _consists_of(name, _STEP | {"sim", "simulation"})


def may_order_steps(name: str) -> bool:
    """Return whether it names steps, or a span of time such as "day"."""
    if names_steps(name):
        return True
    return _consists_of(name, _PERIOD | {"hour", "minute"})


def names_agents(name: str) -> bool:
    """Return whether it is such as "AgentID" or "episode"."""
    return _consists_of(name, {"agent", "episode"})


def names_designs(name: str) -> bool:
    """Return whether it is such as "scenario" or "policy name"."""
    return _consists_of(name, _DESIGN)


def names_values(name: str) -> bool:
    """Return whether it is such as "value" or "y"."""
    name_words = words(name)
    if name_words == {"y"}:
        return True
    return bool(name_words & {"value", "output", "result"})


def names_metrics(name: str) -> bool:
    """Return whether it is such as "metric" or "variable name"."""
    name_words = words(name) - {"name"}
    if not name_words:
        return False
    return name_words <= _METRIC


def names_instances(name: str) -> bool:
    """Return whether it is such as "dataset" or "problem name"."""
    if words(name) == {"name"}:
        return False
    return _consists_of(name, _INSTANCE | {"name"})


def names_remarks(name: str) -> bool:
    """Return whether it is such as "comment", "host" or "start date"."""
    return bool(words(name) & _REMARK)


def is_summary(label: str | None) -> bool:
    """Return whether the whole label is that of a summary, such as "Mean", "SD" or "max"."""
    return bool(_SUMMARY_LABEL.fullmatch(label or ""))


def is_centre(label: str | None) -> bool:
    """Return whether the whole label is that of a mean, a median or a total."""
    return bool(_CENTRE_LABEL.fullmatch(label or ""))


def mentions_spread(name: str) -> bool:
    """Return whether it is such as "std wait" or "95% CI"."""
    return any(re.fullmatch(_SPREAD, part, re.IGNORECASE) for part in (name, *words(name)))


def mentions_centre(name: str) -> bool:
    """Return whether it is such as "mean wait"."""
    return any(map(is_centre, words(name)))


def are_numbered_runs(names: list[str]) -> bool:
    """Return whether these headers count runs, as r1, r2 and r3 do; queue1 and queue2 do not."""
    if len(names) < 2:
        return False
    stem = _shared_stem(names)
    if stem is not None:
        if len(names) >= tuning.HEADERS_FOR_RUNS:
            return True
        if words(stem) <= {"#", "x", "y", "v", "value", *_PERIOD}:
            return True
    return all(names_one_run(name) or _ORDINAL_OR_WEEKDAY.fullmatch(name) for name in names)


def _shared_stem(names: list[str]) -> str | None:
    """Return "day #" for "Day 1" and "Day 2"; None unless whole numbers alone set them apart."""
    stems = {re.sub(r"\d+", "#", name.casefold().replace(",", ".")) for name in names}
    if len(stems) != 1:
        return None
    stem = stems.pop()
    if "#" not in stem or "#.#" in stem:
        return None
    return stem
