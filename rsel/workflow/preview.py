"""Which stages `rsel run` would compute, and why."""

from contextlib import suppress
from typing import Any

from rsel.jobs import layout
from rsel.jobs.plan import Node, Plan
from rsel.jobs.specs import Spec
from rsel.questions.question import Question
from rsel.study.loading import Programme
from rsel.workflow.publishing import products_of


def preview(programme: Programme) -> list[list[str]]:
    """A row for each stage: its name, whose it is, and what would happen."""
    plan = Plan(programme.studies)
    rows = []
    for product in products_of(programme, plan):
        chains = plan.chains.get(product.name, [])
        is_published = layout.is_whole(product.stamp)
        is_aggregated = is_published or layout.is_whole(product.manifests[0])
        needed = set() if is_aggregated else {id(n) for chain in chains for n in _needed(chain[-1])}
        nodes = {id(n): n for chain in chains for n in (chain[-1].truth, *chain) if n}
        for key, node in nodes.items():
            outcome = f"runs: {_reason(node)}" if key in needed else "up to date"
            rows.append([node.spec.stage, node.spec.where or product.name, outcome])
        for manifest in product.manifests:
            is_done = is_published or layout.is_whole(manifest)
            outcome = "up to date" if is_done else "runs: its inputs or settings are new"
            rows.append([manifest.parent.parent.name, product.name, outcome])
    return rows


def _missing(node: Node) -> int:
    return sum(stop - start for start, stop in set(node.spans) - set(node.on_disk))


def _needed(node: Node | None) -> list[Node]:
    return [node, *_needed(node.parent), *_needed(node.truth)] if node and _missing(node) else []


def _reason(node: Node) -> str:
    spec = node.spec
    if node.on_disk:
        return (
            f"{_missing(node):,} more {'designs' if spec.stage == 'truth' else 'macroreplications'}"
        )
    earlier = []
    for path in (layout.CACHE / spec.stage).glob("*/spec.json"):
        with suppress(ValueError, TypeError):
            other = Spec.read(spec.stage, path.parent.name)
            if other.key != spec.key and (other.function, other.study) == (
                spec.function,
                spec.study,
            ):
                earlier.append((other.where == spec.where, path.stat().st_mtime, other))
    if not earlier:
        return "not computed yet"
    last = max(earlier, key=lambda each: each[:2])[2]
    before, now = (
        each.options
        | {"max_samples": each.max_samples, "max_time": each.max_time}
        | {"seed": each.seed, "common_random_numbers": each.common}
        for each in (last, spec)
    )
    questions: list[Any] = [own.pop("question", None) for own in (before, now)]
    for own, asked in zip((before, now), questions, strict=True):
        if asked and len(asked["objectives"]) == 1:  # A new δ is told like any other setting.
            own["delta"] = Question.from_data(asked).delta
    if questions[0] != questions[1] and before.get("delta") == now.get("delta"):
        return "the question changed"
    if changes := [f"{k} {before.get(k)} → {v}" for k, v in now.items() if before.get(k) != v]:
        return ", ".join(changes)
    if node.parent and _missing(node.parent):
        return f"{node.parent.spec.stage} runs"
    if last.problem != spec.problem:
        return "the problem, its designs or its simulator changed"
    return "an earlier stage or rsel's source changed"
