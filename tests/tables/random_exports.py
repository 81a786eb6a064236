"""Tables of known runs, in random layouts and spellings."""

import csv
import gzip
import io
import random
from itertools import product
from typing import NamedTuple

FACTORS = {
    "policy": ["FIFO", "SPT", "max"],
    "Scenario": ["Base case", "Café, late", "=x"],
    "layout": ["north", "south"],
    "tills": [1, 2, 3],
    "pace": [0.5, 0.75],
    "buffer size": [10, 20, 40],
}
COUNTERS = ["run", "Rep", "Replication No.", "run_id", "[run number]", "iteration"]
# Names that suggest some role to rsel, and two that suggest none.
MISLEADING_NAMES = [
    *("run", "rep", "iteration", "iterations", "samples", "trial", "simulation", "seed"),
    *("num_seeds", "id", "day", "step", "time", "epoch", "design", "scenario", "name", "value"),
    *("output", "y", "metric", "variable", "host", "node", "workers", "status", "description"),
    *("average", "total", "max", "sd", "dataset", "AgentID", "episode", "foo", "x"),
]


class Run(NamedTuple):
    design: tuple
    number: int
    output: float


class Export:
    """A random table of runs, as some program might have exported it.

    `truth` maps each design's values to its outputs, `rows` are the header and the cells, and
    `keys` say how to read them.
    """

    def __init__(self, seed):
        self.rng = random.Random(seed)
        self.decimal_mark = self.rng.choice("..,")
        self.factors = self.rng.sample(sorted(FACTORS), self.rng.choice([1, 1, 2]))
        self.unit_format = self.rng.choice(["{}", "{}", "{}", "{}%", "${}", "{} €"])
        self.truth = self._draw_outputs()
        layouts = [self._long, self._long, self._tidy, self._with_steps, self._row_per_design]
        if len(self.factors) == 1:
            layouts.append(self._column_per_design)
        lay_out = self.rng.choice(layouts)
        self.rows = lay_out()

    def _draw_outputs(self):
        fewest_runs = self.rng.choice([3, 5, 12, 60])
        is_ragged = self.rng.random() < 0.3
        decimals = 0 if self.rng.random() < 0.15 else 2
        truth = {}
        for design in product(*(FACTORS[name] for name in self.factors)):
            mean = self.rng.uniform(100, 140)
            extra_runs = self.rng.randint(0, 3)
            count = fewest_runs + extra_runs if is_ragged else fewest_runs
            truth[design] = [round(self.rng.gauss(mean, 9), decimals) for _ in range(count)]
        return truth

    def _spell(self, value):
        if isinstance(value, str):
            return value
        return f"{value:g}".replace(".", self.decimal_mark)

    def _spell_output(self, value):
        return self.unit_format.format(self._spell(value))

    def _padded_outputs(self):
        """Return each design's outputs as cells, filled up to one length with empty ones."""
        most_runs = max(map(len, self.truth.values()))
        padded = []
        for outputs in self.truth.values():
            cells = [self._spell_output(output) for output in outputs]
            padded.append(cells + [""] * (most_runs - len(cells)))
        return padded

    def _long(self, output_name="cost", needs_counter=False):
        rng = self.rng
        runs = []
        for design, outputs in self.truth.items():
            runs += [Run(design, number, output) for number, output in enumerate(outputs, 1)]
        if rng.random() < 0.4:
            runs.sort(key=lambda run: run.number)

        columns = {}
        for index, name in enumerate(self.factors):
            columns[name] = [run.design[index] for run in runs]
        columns[output_name] = [self._spell_output(run.output) for run in runs]
        has_counter = needs_counter or rng.random() < 0.6
        if has_counter:
            restarts_for_each_design = rng.random() < 0.6
            counter = rng.choice(COUNTERS)
            if restarts_for_each_design:
                columns[counter] = [run.number for run in runs]
            else:
                columns[counter] = range(len(runs))
        extras = {
            "seed": lambda: str(rng.getrandbits(31)),
            "model": lambda: "shop",
            "horizon": lambda: 480,
            "wait": lambda: round(rng.expovariate(1), 4),
            "lost": lambda: int(rng.expovariate(0.7)),
            "Comment": lambda: rng.choice(["", "", "checked"]),
        }
        for name in rng.sample(sorted(extras), rng.randint(0, 3)):
            columns[name] = [extras[name]() for _ in runs]

        header = rng.sample(sorted(columns), len(columns))
        rows = [list(row) for row in zip(*(columns[name] for name in header), strict=True)]
        if has_counter and rng.random() < 0.3:
            rng.shuffle(rows)
        self.keys = {"design": self.factors, "output": "cost"}
        return [header, *rows]

    def _tidy(self):
        header, *rows = self._long("value", needs_counter=True)
        cost_rows = [[*row, "cost"] for row in rows]
        queue_rows = [[*row, "queue"] for row in rows]
        for index, row in enumerate(queue_rows):
            row[header.index("value")] = 0.25 + index % 7 / 9
        return [[*header, "metric"], *cost_rows, *queue_rows]

    def _with_steps(self):
        header, *rows = self._long(needs_counter=True)
        self.keys["reduce"] = "last"
        table = [[*header, "Step"]]
        for row in rows:
            for step in (0, 1):
                early_row = [*row, step]
                early_row[header.index("cost")] = self._spell_output(step)
                table.append(early_row)
            table.append([*row, 2])
        return table

    def _row_per_design(self):
        padded = self._padded_outputs()
        run_format = self.rng.choice(["r{}", "Run {}", "rep_{}"])
        header = self.factors + [run_format.format(run + 1) for run in range(len(padded[0]))]
        rows = [[*design, *cells] for design, cells in zip(self.truth, padded, strict=True)]
        if self.rng.random() < 0.4:
            header.append("Mean")
            rows = [[*row, 120.5] for row in rows]
        self.keys = {"design": self.factors}
        return [header, *rows]

    def _column_per_design(self):
        counter = self.rng.choice([None, "Run #", "Day"])
        # A header is text, even if it spells a number.
        self.truth = {(self._spell(design),): outputs for (design,), outputs in self.truth.items()}
        header = [design for (design,) in self.truth]
        rows = [list(row) for row in zip(*self._padded_outputs(), strict=True)]
        if counter:
            header.insert(0, counter)
            rows = [[number, *row] for number, row in enumerate(rows, 1)]
        self.keys = {}
        return [header, *rows]

    def rename(self):
        """Give one column a misleading name, and return the old and the new. The keys follow."""
        header = self.rows[0]
        index = self.rng.randrange(len(header))
        taken = {name.lower() for name in header}
        old = header[index]
        new = self.rng.choice([name for name in MISLEADING_NAMES if name.lower() not in taken])
        header[index] = new

        self.factors = [new if name == old else name for name in self.factors]
        if "design" in self.keys:
            self.keys["design"] = self.factors
        elif (old,) in self.truth:  # The column is a design.
            self.truth[(new,)] = self.truth.pop((old,))
        if "output" not in self.keys:
            self.keys["layout"] = "wide"
        if old == self.keys.get("output"):
            self.keys["output"] = new
        elif old in (*COUNTERS, "Run #", "Day"):
            self.keys["run"] = [new]
        elif old == "Mean":
            self.keys["ignore"] = [new]
        elif old == "Step":
            self.keys["step"] = new
        return old, new

    def content(self):
        """Return the bytes of a file, with a random title, index, delimiter and encoding."""
        rng = self.rng
        header, *rows = [list(map(self._spell, row)) for row in self.rows]
        if rng.random() < 0.2:  # The index of pandas, after a concat.
            header = ["", *header]
            rows = [[str(index % 50), *row] for index, row in enumerate(rows)]
        rows.insert(0, header)
        if rng.random() < 0.2:
            rows = [["Results of the shop"], [], *rows]

        delimiters = ";\t" if self.decimal_mark == "," else ",,;\t|"
        text = io.StringIO()
        writer = csv.writer(
            text,
            delimiter=rng.choice(delimiters),
            quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
            lineterminator=rng.choice(["\n", "\r\n"]),
        )
        writer.writerows(rows)
        content = text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
        if rng.random() < 0.1:
            return gzip.compress(content)
        return content
