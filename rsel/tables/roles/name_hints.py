"""What a column's name suggests. That may pick the column of run numbers, or raise a question.

It never takes away a column whose cells look like a setting or an output.
"""

import re

_NUMBERING = {"no", "nr", "num", "number", "id", "idx", "index", "#"}
_RUN = {
    *("run", "rep", "replication", "replicate", "replica", "repetition", "repeat", "trial"),
    *("iteration", "iter", "sample", "sim", "simulation", "observation", "obs", "lauf"),
}
_PERIOD = {"day", "week", "month", "year"}
_STEP = {"step", "tick", "timestep", "time", "t", "clock", "period", "epoch", "simtime"}
_INSTANCE = {"dataset", "data", "set", "instance", "benchmark", "problem", "task", "fold"}
_DESIGN = {
    "design",
    "system",
    "alternative",
    "scenario",
    "policy",
    "name",
    "config",
    "configuration",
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
_SUMMARY = re.compile(
    rf"(overall )?({_CENTRE}|{_SPREAD}|min(imum)?|max(imum)?|count|n|\d\d%):?", re.I
)
_ORDINAL = re.compile(
    r"first|second|third|fourth|fifth|sixth|seventh|eighth|ninth|tenth"
    r"|(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?",
    re.IGNORECASE,
)


def words(name: str) -> set[str]:
    """The words of a name, in lower case and the singular."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()
    return {
        w.removesuffix("s") if len(w) > 3 and w != "status" and w != "obs" else w
        for w in re.findall(r"[^\W_]+|#", spaced)
    }


def _is_one_of(name: str, kind: set[str]) -> bool:
    return bool(own := words(name) - _NUMBERING) and own <= kind


def names_runs(name: str) -> bool:
    return _is_one_of(name, _RUN)


def names_a_run(name: str) -> bool:
    """Such as "run 3" or "r3"."""
    stem = re.sub(r"\d+", "", name)
    return stem != name and (names_runs(stem) or names_seeds(stem) or words(stem) == {"r"})


def may_count(name: str) -> bool:
    """Such as "No." or "Day": a run's number, if the cells count up."""
    return bool(words(name)) and words(name) <= _NUMBERING | _PERIOD


def names_seeds(name: str) -> bool:
    return bool(words(name) & {"seed", "seedset"}) or words(name) == {"random", "state"}


def names_steps(name: str) -> bool:
    return _is_one_of(name, _STEP | {"sim", "simulation"}) and not names_runs(name)


def may_order_steps(name: str) -> bool:
    return names_steps(name) or _is_one_of(name, _PERIOD | {"hour", "minute"})


def names_agents(name: str) -> bool:
    return _is_one_of(name, {"agent", "episode"})


def names_designs(name: str) -> bool:
    return _is_one_of(name, _DESIGN)


def names_values(name: str) -> bool:
    return bool(words(name) & {"value", "output", "result"}) or words(name) == {"y"}


def names_metrics(name: str) -> bool:
    kinds = {"metric", "measure", "variable", "statistic", "stat", "kpi", "indicator"}
    kinds |= {"output", "response"}
    return bool(words(name) & kinds) and words(name) <= kinds | {"name"}


def names_instances(name: str) -> bool:
    return _is_one_of(name, _INSTANCE | {"name"}) and words(name) != {"name"}


def names_remarks(name: str) -> bool:
    return bool(words(name) & _REMARK)


def is_summary(label: str | None) -> bool:
    return bool(label and _SUMMARY.fullmatch(label))


def is_centre(label: str | None) -> bool:
    return bool(label and re.fullmatch(rf"(overall )?({_CENTRE}):?", label, re.IGNORECASE))


def tells_of_spread(name: str) -> bool:
    return any(re.fullmatch(_SPREAD, part, re.I) for part in (name, *words(name)))


def tells_of_centre(name: str) -> bool:
    return any(map(is_centre, words(name)))


def number_runs(names: list[str]) -> bool:
    """Whether these headers count runs, as r1, r2 and r3 do, and queue1 and queue2 do not."""
    stems = {re.sub(r"\d+", "#", name.casefold().replace(",", ".")) for name in names}
    is_series = len(stems) == 1 and "#" in (stem := next(iter(stems))) and "#.#" not in stem
    if is_series and (len(names) >= 8 or words(stem) <= {"#", "x", "y", "v", "value", *_PERIOD}):
        return len(names) > 1
    return len(names) > 1 and all(names_a_run(name) or _ORDINAL.fullmatch(name) for name in names)
