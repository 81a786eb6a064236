"""A decision as plain data: what decision.json holds, and the report and the terminal show."""

from dataclasses import replace
from typing import Any

import numpy as np

from rsel.base.arrays import Floats
from rsel.decision.decision import Decision
from rsel.decision.figure_data import MOST_ROWS
from rsel.decision.labels import finite
from rsel.procedures.stages.stage import STAGES
from rsel.questions.catalog import rule_of
from rsel.questions.phrases import limits

Record = dict[str, Any]
_LEADERS, _MOST_DRAWN, _MOST_NAMED, _MOST_COMPARED = 15, 400, 5, 30
_OF_A_LEADER = (
    *("samples", "mean", "sd", "may_be_best"),
    *("behind_low", "behind_high", "rank_best", "rank_worst"),
)


def record_of(decision: Decision) -> Record:
    """Turn a decision into plain data."""
    state, standings, chosen = decision.state, decision.standings, decision.chosen
    rows = np.append(decision.leading_rows(_LEADERS), np.flatnonzero(state.counts == 0)[:_LEADERS])
    gain = _gain(decision)
    return {
        "procedure": decision.procedure_name,
        "goal": "min" if decision.sign > 0 else "max",
        "selected": chosen[0] + 1 if chosen else None,
        "design": decision.columns_of(chosen[0]) if chosen else None,
        "chosen": [design + 1 for design in chosen],
        "chosen_designs": list(map(decision.columns_of, chosen)),
        "mean": finite(decision.statistics["mean"][decision.run.chosen[0]]) if chosen else None,
        "guarantee": decision.claim.text,
        "guaranteed": decision.claim.is_whole,
        "stopped": state.stopped or None,
        "certified_delta": decision.certified_delta,
        "subset": decision.subset and [design + 1 for design in decision.subset],
        "designs": finite(decision.space.size) if decision.space else decision.designs,
        "designs_sampled": (sampled := _designs_sampled(decision)),
        "never_run": _never_run(decision, sampled),
        "edges": decision.edges,
        "search": _search(decision),
        "n0": state.n0 or None,
        "samples": state.samples,
        "spare_runs": state.spare_runs,
        "switches": state.switches,
        "seconds": state.seconds,
        "warnings": decision.claim.warnings + decision.remarks,
        "reading": decision.reading,
        "checks": decision.findings.as_data() | {"of_outputs": decision.claim.checked},
        "confidence": 1 - decision.run.alpha,
        "leaders": [_leader(decision, row) for row in rows[:_LEADERS].tolist()],
        "rivals": len(standings.rivals),
        "nearest_rivals": [_named(decision, row) for row in standings.rivals[:_MOST_NAMED]],
        "more_runs": [
            _named(decision, row) | {"runs": int(state.lacking[row])}
            for row in np.flatnonzero(state.lacking)[:100]
        ],
        **_spending(decision),
        "question": _question(decision),
        "output": decision.output,
        "units": decision.known_units,
        "gain": gain,
        "passed_over": _passed_over(decision, gain),
        "comparisons": _compared(decision, gain),
        "called": decision.findings.called,
        "log": decision.findings.log,
    }


def as_published(record: Record) -> Record:
    """The record as decision.json has it, where the plain question is null."""
    return record | {"question": None} if record["question"]["is_plain"] else record


def _designs_sampled(decision: Decision) -> int:
    state = decision.state
    fresh = state.designs[state.counts > 0]
    others = set(decision.explored["design"].tolist())
    count = len(others.union(fresh.tolist())) if others else len(fresh)
    return state.measures.searched or count


def _never_run(decision: Decision, sampled: int) -> int:
    """The designs of a list that a budget or a stop left without a run."""
    is_limited = decision.state.stopped or getattr(decision.procedure, "budget", None)
    if not is_limited or (decision.space and not decision.space.is_small):
        return 0
    needs_none = decision.question.goes_in_order and decision.claim.is_whole
    if needs_none and not decision.procedure.has_finalists:
        return 0
    return max(0, decision.designs - sampled - int(decision.question.is_ruled_out.sum()))


def _search(decision: Decision) -> Record | None:
    if not decision.procedure.has_finalists:
        return None
    found = {
        key: getattr(decision.state.measures, key) or 0
        for key in ("finalists", "neighbours", "moves")
    }
    return found | {"fresh_samples": int(decision.state.counts.sum())}


def _named(decision: Decision, row: int) -> Record:
    return decision.named(int(decision.state.designs[row]))


def _leader(decision: Decision, row: int) -> Record:
    statistics = decision.statistics
    own = {key: finite(statistics[key][row]) for key in _OF_A_LEADER if key in statistics}
    if decision.standings.are_ranked:
        own["behind"] = finite(decision.standings.behind[0, row])
    return _named(decision, row) | own


def _question(decision: Decision) -> Record:
    question, standings, rule = decision.question, decision.standings, rule_of(decision.question)
    baseline, chosen = question.baseline, decision.run.chosen.tolist()
    rows = standings.order[: max(len(chosen), _MOST_DRAWN if rule.pictures else MOST_ROWS)].tolist()
    rows += [baseline] if baseline is not None and baseline not in rows else []
    designs = [_shown(decision, row) for row in rows]
    names = "; ".join(design["name"] for design in designs[: min(len(chosen), _MOST_NAMED)])
    names += f"; and {len(chosen) - _MOST_NAMED:,} more" if len(chosen) > _MOST_NAMED else ""
    misses = [] if chosen else standings.nearest_misses()
    return {
        "is_plain": question.is_plain,
        "objectives": [
            {"output": each.name, "goal": "min" if each.sign > 0 else "max"}
            for each in question.objectives
        ],
        "constraints": [
            {"output": c.name, "max" if c.sign > 0 else "min": c.sign * c.limit}
            | {"tolerance": c.slack}
            for c in question.constraints
        ],
        "limits": limits(question, decision.criteria_units) if question.constraints else None,
        "columns": list(question.columns),
        "top": question.top,
        "baseline": None if baseline is None else _named(decision, baseline)["number"],
        "ruled_out": int(question.is_ruled_out.sum()),
        "designs": designs,
        "nearest": [_named(decision, row) | {"misses": own} for row, own in misses],
        "names": names,
        "headline": rule.headline(names, chosen) if chosen else None,
        "pictures": rule.pictures,
    }


def _shown(decision: Decision, row: int) -> Record:
    def ends(values: Floats | list[Floats]) -> list[float | None]:
        return [finite(line[row]) for line in values]

    statistics, intervals = decision.statistics, decision.standings.intervals
    gains = [statistics[key] for key in ("gain", "gain_low", "gain_high") if key in statistics]
    return _leader(decision, row) | {
        "feasible": str(statistics["feasible"][row]) if "feasible" in statistics else None,
        "outputs": {name or "value": ends(own) for name, own in intervals.items()},
        "gain": ends(gains) or None,
    }


def _gain(decision: Decision) -> Record | None:
    """What the one choice gains over the baseline, the control or else the runner-up."""
    standings, chosen, question = decision.standings, decision.run.chosen, decision.question
    if not len(chosen) or question.top > 1 or question.is_pareto:
        return None
    if not (reference := _reference(decision)):
        return None
    row, role = reference
    gain, low, high = standings.gains_over(row)[:, chosen[0]]
    if (ranges := decision.comparer.two_sided_ranges) is not standings.ranges:
        # Whether it leads, and by how little, stays as all other figures have it.
        _, wide_low, high = replace(standings, ranges=ranges).gains_over(row)[:, chosen[0]]
        low, high = max(wide_low, min(low, 0)), max(high, gain)
    values = dict(zip(("gain", "low", "high"), map(finite, (gain, low, high)), strict=True))
    return {"over": _named(decision, row), "role": role} | values


def _reference(decision: Decision) -> tuple[int, str] | None:
    state, chosen = decision.state, decision.run.chosen.tolist()
    if own := rule_of(decision.question).reference(chosen):
        return own
    control = decision.comparisons and decision.comparisons.control
    rows = np.flatnonzero(state.designs + 1 == control).tolist()
    if rows and rows != chosen:
        return rows[0], "control"
    if (row := decision.standings.runner_up) is None:
        return None
    return row, "runner-up" if decision.standings.ranges.is_estimated[row] else "next in line"


def _passed_over(decision: Decision, gain: Record | None) -> Record | None:
    """A design that looks better than a chosen one, and why it is not chosen."""
    standings, state, chosen = decision.standings, decision.state, decision.run.chosen
    if not len(rows := standings.passed_over) or len(decision.subset or ()) > 1:
        return None
    is_named = state.designs[rows] + 1 == (gain and gain["over"]["number"])
    row = int(rows[is_named.argmax()])
    if not standings.ranges.is_feasible[row]:
        reason = "it is not shown to meet the limits"
    elif standings.loses_run_by_run(row):
        reason = "it did worse in the runs that both had, with the same random numbers"
    elif decision.procedure.has_finalists and decision.question.baseline not in chosen:
        reason = (
            "these runs do not show it to be better, and the search's own runs favoured the choice"
        )
    elif state.measures.certified_delta is not None or decision.question.baseline in chosen:
        reason = rule_of(decision.question).why_not(row, chosen.tolist())
    else:
        reason = "the procedure goes by more than the last means, and had set it aside"
    has_better_mean = bool(standings.means[0, row] < standings.means[0, chosen].max())
    found = {"samples": int(state.counts[row]), "has_better_mean": has_better_mean}
    return _named(decision, row) | found | {"reason": reason}


def _compared(decision: Decision, gain: Record | None) -> list[Record]:
    if not decision.comparisons or decision.comparisons.kind == "best":
        return []
    gained = {(decision.selected or 0) + 1, gain["over"]["number"]} if gain else None
    return [
        {
            "name": decision.named(row.number - 1)["name"],
            "versus": decision.named(row.versus - 1)["name"],
            "difference": [finite(value) for value in (row.difference, row.low, row.high)],
            "is_the_gain": {row.number, row.versus} == gained,
        }
        for row in decision.compare(decision.comparisons)[:_MOST_COMPARED].itertuples()
    ]


def _spending(decision: Decision) -> Record:
    """The runs by stage, and those of the design with the most, the next and so on, thinned."""
    state = decision.state
    by_stage = {stage: state.measures.samples_of(stage) for stage in STAGES}
    counts = decision.table["samples"].to_numpy() if len(state.explored) else state.counts
    counts = np.sort(counts)[::-1] if len(counts) else np.zeros(1, int)
    ranks = np.unique(np.geomspace(1, len(counts), 200).round().astype(int))
    return {
        "samples_by_stage": {stage: count for stage, count in by_stage.items() if count},
        "samples_by_rank": [ranks.tolist(), counts[ranks - 1].tolist()],
    }
