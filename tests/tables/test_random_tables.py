"""Known runs, in random layouts and spellings: the true reading or a refusal, never another."""

import csv
import gzip
import io
import random
from itertools import product

from rsel import RselError
from rsel.tables.options import RunOptions
from rsel.tables.reading import TossUp
from rsel.tables.runs import read_runs

TABLES = 200
FACTORS = {
    "policy": ["FIFO", "SPT", "max"],
    "Scenario": ["Base case", "Café, late", "=x"],
    "layout": ["north", "south"],
    "tills": [1, 2, 3],
    "pace": [0.5, 0.75],
    "buffer size": [10, 20, 40],
}
COUNTERS = ["run", "Rep", "Replication No.", "run_id", "[run number]", "iteration"]
WORDS = [
    "run",
    "rep",
    "iteration",
    "iterations",
    "samples",
    "trial",
    "simulation",
    "seed",
    "num_seeds",
    "id",
    "day",
    "step",
    "time",
    "epoch",
    "design",
    "scenario",
    "name",
    "value",
    "output",
    "y",
    "metric",
    "variable",
    "host",
    "node",
    "workers",
    "status",
    "description",
    "average",
    "total",
    "max",
    "sd",
    "dataset",
    "AgentID",
    "episode",
    "foo",
    "x",
]


class Export:
    """`truth` maps each design's values to its outputs, and `keys` name its design and output."""

    def __init__(self, seed):
        self.random = dice = random.Random(seed)
        self.point = dice.choice("..,")
        self.factors = dice.sample(sorted(FACTORS), dice.choice([1, 1, 2]))
        self.unit = dice.choice(["{}", "{}", "{}", "{}%", "${}", "{} €"])
        size, is_ragged, is_whole = (
            dice.choice([3, 5, 12, 60]),
            dice.random() < 0.3,
            dice.random() < 0.15,
        )
        self.truth = {
            design: [
                round(dice.gauss(mean, 9), 0 if is_whole else 2)
                for _ in range(size + is_ragged * dice.randint(0, 3))
            ]
            for design in product(*(FACTORS[name] for name in self.factors))
            for mean in [dice.uniform(100, 140)]
        }
        layouts = [self.long, self.long, self.tidy, self.steps, self.rows]
        self.rows_of_cells = dice.choice(layouts + [self.columns] * (len(self.factors) == 1))()

    def written(self, value):
        return (f"{value:g}".replace(".", self.point)) if not isinstance(value, str) else value

    def output(self, value):
        return self.unit.format(self.written(value))

    def long(self, output="cost", needs_counter=False):
        dice = self.random
        runs = [(d, j, v) for d, values in self.truth.items() for j, v in enumerate(values, 1)]
        if dice.random() < 0.4:
            runs.sort(key=lambda run: run[1])
        columns = {name: [d[i] for d, _, _ in runs] for i, name in enumerate(self.factors)}
        columns[output] = [self.output(value) for *_, value in runs]
        has_counter = needs_counter or dice.random() < 0.6
        if has_counter:
            own = [j for _, j, _ in runs]
            columns[dice.choice(COUNTERS)] = own if dice.random() < 0.6 else range(len(runs))
        extras = {
            "seed": lambda: str(dice.getrandbits(31)),
            "model": lambda: "shop",
            "horizon": lambda: 480,
            "wait": lambda: round(dice.expovariate(1), 4),
            "lost": lambda: int(dice.expovariate(0.7)),
            "Comment": lambda: dice.choice(["", "", "checked"]),
        }
        for name in dice.sample(sorted(extras), dice.randint(0, 3)):
            columns[name] = [extras[name]() for _ in runs]
        names = dice.sample(sorted(columns), len(columns))
        rows = [list(row) for row in zip(*(columns[name] for name in names), strict=True)]
        if has_counter and dice.random() < 0.3:
            dice.shuffle(rows)
        self.keys = {"design": self.factors, "output": "cost"}
        return [names, *rows]

    def tidy(self):
        header, *rows = self.long("value", needs_counter=True)
        place = header.index("value")
        others = [
            [*row[:place], 0.25 + i % 7 / 9, *row[place + 1 :], "queue"]
            for i, row in enumerate(rows)
        ]
        return [[*header, "metric"], *([*row, "cost"] for row in rows), *others]

    def steps(self):
        header, *rows = self.long(needs_counter=True)
        place = header.index("cost")
        self.keys["reduce"] = "last"
        return [[*header, "Step"]] + [
            [*row[:place], row[place] if step == 2 else self.output(step), *row[place + 1 :], step]
            for row in rows
            for step in range(3)
        ]

    def rows(self):
        most = max(map(len, self.truth.values()))
        form = self.random.choice(["r{}", "Run {}", "rep_{}"])
        mean = self.random.random() < 0.4
        self.keys = {"design": self.factors}
        return [[*self.factors, *(form.format(j + 1) for j in range(most)), *["Mean"] * mean]] + [
            [*design, *map(self.output, values), *[""] * (most - len(values)), *[120.5] * mean]
            for design, values in self.truth.items()
        ]

    def columns(self):
        counter = self.random.choice([[], ["Run #"], ["Day"]])
        self.truth = {(self.written(design),): values for (design,), values in self.truth.items()}
        self.keys = {}
        return [[*counter, *(design for (design,) in self.truth)]] + [
            [j + 1] * len(counter)
            + [self.output(v[j]) if j < len(v) else "" for v in self.truth.values()]
            for j in range(max(map(len, self.truth.values())))
        ]

    def rename(self):
        """Give one column another name, most likely one that rsel knows. The keys follow it."""
        header = self.rows_of_cells[0]
        place = self.random.randrange(len(header))
        old, new = (
            header[place],
            self.random.choice(
                [w for w in WORDS if w.lower() not in {str(h).lower() for h in header}]
            ),
        )
        header[place] = new
        self.factors = [new if name == old else name for name in self.factors]
        self.keys |= {"design": self.factors} if "design" in self.keys else {}
        self.keys |= {"output": new} if old == self.keys.get("output") else {}
        if "output" not in self.keys:
            self.keys["layout"] = "wide"
            self.keys |= {"run": [new]} if old in ("Run #", "Day") else {}
            self.keys |= {"ignore": [new]} if old == "Mean" else {}
            self.truth = {
                ((new,) if d == (self.written(old),) and "design" not in self.keys else d): v
                for d, v in self.truth.items()
            }
        elif old in COUNTERS:
            self.keys["run"] = [new]
        elif old == "Step":
            self.keys["step"] = new
        return old, new

    def content(self):
        dice, text = self.random, io.StringIO()
        rows = [list(map(self.written, row)) for row in self.rows_of_cells]
        if dice.random() < 0.2:
            rows = [["", *rows[0]], *([str(i % 50), *row] for i, row in enumerate(rows[1:]))]
        if dice.random() < 0.2:
            rows = [["Results of the shop"], [], *rows]
        delimiter = dice.choice(";\t" if self.point == "," else ",,;\t|")
        quoting = dice.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
        ending = dice.choice(["\n", "\r\n"])
        csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator=ending).writerows(
            rows
        )
        content = text.getvalue().encode(dice.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
        return gzip.compress(content) if dice.random() < 0.1 else content

    def is_read_by(self, path, keys, order=list):
        """Whether it is read rightly; None if it is refused."""
        try:
            found, _ = read_runs(path, RunOptions(**keys))
        except TossUp as doubt:
            self.offers = list(doubt.readings.values())
            return None
        except RselError:
            self.offers = []
            return None
        return self.is_truth(found.designs, found.outputs, order)

    def is_truth(self, rows, outputs, order=list):
        designs = [tuple(row.get(name, row.get("design")) for name in self.factors) for row in rows]
        found = dict(zip(designs, map(order, outputs), strict=True))
        return found == {d: order(v) for d, v in self.truth.items()} and len(rows) == len(found)


def test_a_table_is_read_truly_or_refused(saved):
    misread, refused, refused_with_keys = [], [], []
    for seed in range(TABLES):
        export = Export(seed)
        path = saved(export.content())
        output = {key: value for key, value in export.keys.items() if key != "design"}
        bare, named, keyed = (export.is_read_by(path, keys) for keys in ({}, output, export.keys))
        misread += [seed] * (False in (bare, named, keyed))
        refused += [seed] * (named is None)
        refused_with_keys += [seed] * (keyed is None)
    assert misread == []
    assert refused_with_keys == []
    assert len(refused) < TABLES / 5


def faults_after_renaming(seed, saved):
    export = Export(seed)
    old, new = export.rename()
    path, faults = saved(export.content()), []
    unnamed = {key: export.keys[key] for key in ("output", "reduce") if key in export.keys}
    for keys in ({}, unnamed)[: 1 + bool(unnamed)]:
        # A column that is no longer known to number the runs does not order them.
        if (is_true := export.is_read_by(path, keys, sorted)) is False:
            faults.append(f"misread with {keys}")
        elif is_true is None and keys == unnamed and (offers := export.offers):
            tried = [export.is_read_by(path, keys | offer, sorted) for offer in offers]
            faults += ["an offer fails"] * (None in tried) + ["no true offer"] * (True not in tried)
    if not export.is_read_by(path, export.keys, sorted):
        faults.append("the keys lose")
    return [f"{seed}: {old} as {new}: {fault}" for fault in faults]


def test_under_any_name_a_column_gives_the_true_reading_or_a_question(saved):
    assert [fault for seed in range(TABLES) for fault in faults_after_renaming(seed, saved)] == []
