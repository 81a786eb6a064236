"""Comparing like with like: runs that share a seed, and averages over data sets."""

from typing import Any

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.base.errors import RselError
from rsel.tables.reading import Reading, listed, quoted
from rsel.tables.roles.outputs import Runs

# The share of all differences between designs from which one data set decides the ranking.
_SWAMPS = 0.8


def by_shared_seeds(runs: Runs, reading: Reading) -> Runs:
    """In one order of seeds, if each design has the first so many of them."""
    sizes = np.array([len(own) for own in runs.outputs])
    if runs.seeds is None or len(sizes) < 2 or runs.seeds.group_count > sizes.max():
        return runs
    seeds = runs.seeds.groups
    shared = np.argsort(-np.bincount(seeds), kind="stable")
    places, designs = np.argsort(shared)[seeds], np.arange(len(sizes)).repeat(sizes)
    if (places >= sizes[designs]).any():
        return runs
    order = np.lexsort((places, designs))
    reading.is_paired = True
    reading.notices.append(f"The designs share their '{runs.seeds.name}', so runs are paired.")

    def ordered(values: list[Floats]) -> list[Floats]:
        return np.split(np.concatenate(values)[order], sizes.cumsum()[:-1])

    others = {name: ordered(own) for name, own in (runs.others or {}).items()}
    return runs._replace(outputs=ordered(runs.outputs), others=others, seeds=runs.seeds.take(order))


def averaged_over(runs: Runs, names: list[str], reading: Reading) -> Runs:
    """`runs` has each design once for each data set, which the columns `names` tell apart."""
    designs, sets, places = _crossed(runs.designs, names)
    is_shared = np.asarray((places >= 0).all(0))
    if is_shared.sum() < 2:
        raise RselError(
            f"{reading.file}: the designs have {is_shared.sum()} {quoted(names)} in common; run "
            "each design on at least two of the same, or remove problem.over"
        )
    if not is_shared.all():
        lacking = [_name(row) for row, own in zip(designs, places, strict=True) if own.min() < 0]
        left = quoted(name for name, kept in zip(sets, is_shared, strict=True) if not kept)
        reading.notices.append(f"Left out for all designs: {left}, which {listed(lacking)} lack.")
    places, sets = places[:, is_shared], np.array(sets)[is_shared].tolist()
    sizes = np.array([len(own) for own in runs.outputs])[places]
    are_even = bool(sizes.min() > 1 and (sizes == sizes[:, :1]).all())

    def averaged(values: list[Floats]) -> list[Floats]:
        if are_even:
            return [np.mean([values[place] for place in own], axis=0) for own in places]
        return [np.array([values[place].mean() for place in own]) for own in places]

    _tell_if_swamped(np.array([own.mean() for own in runs.outputs])[places], sets, reading)
    what = f"{len(sets):,} {quoted(names)}"
    reading.notices.append(
        f"A run here is the mean of one run on each of the {what}. The result is about these alone."
        if are_even
        else f"A run here is a design's mean on one of the {what}, taken as a random sample. "
        "Further runs are further ones of them."
    )
    reading.is_paired, reading.keys["over"] = True, names
    reading.roles |= dict.fromkeys(names, "over")
    others = {name: averaged(own) for name, own in (runs.others or {}).items()}
    each = f"{runs.each}, averaged over {quoted(names)}"
    return Runs(designs, averaged(runs.outputs), runs.named, each, others)


def _crossed(
    rows: list[dict[str, Any]], names: list[str]
) -> tuple[list[dict[str, Any]], list[str], Ints]:
    """The designs, the data sets, and the place in `rows` of each pair; −1 if it has none."""
    designs: dict[tuple[Any, ...], int] = {}
    sets: dict[str, int] = {}
    pairs = []
    for row in rows:
        design = tuple(item for item in row.items() if item[0] not in names)
        own = _name({name: row[name] for name in names})
        pairs.append((designs.setdefault(design, len(designs)), sets.setdefault(own, len(sets))))
    places = np.full((len(designs), len(sets)), -1)
    places[tuple(np.transpose(pairs))] = np.arange(len(rows))
    return list(map(dict, designs)), list(sets), places


def _tell_if_swamped(means: Floats, sets: list[str], reading: Reading) -> None:
    spreads, sizes = np.ptp(means, axis=0), np.abs(means).mean(0)
    widest = int(spreads.argmax())
    if spreads[widest] > _SWAMPS * spreads.sum() and sizes[widest] > sizes.sum() / 2:
        reading.notices.append(
            f"'{sets[widest]}' has a far larger scale than the rest, and all but decides the "
            "average. To weigh them alike, divide each one's outputs by a reference value."
        )


def _name(row: dict[str, Any]) -> str:
    return "/".join(map(str, row.values()))
