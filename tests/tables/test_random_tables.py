"""Known runs, in random layouts and spellings: the true reading or a refusal, never another."""

import pytest

from rsel import RselError
from rsel.tables.options import RunOptions
from rsel.tables.reading import TossUp
from rsel.tables.runs import read_runs
from tests.tables.random_exports import Export

few_and_many = pytest.mark.parametrize("tables", [50, pytest.param(200, marks=pytest.mark.release)])
TRUE = "true"
MISREAD = "misread"
REFUSED = "refused"


class SavedExport:
    """An export in a file, which is read once for each set of keys.

    `arrange` is applied to each design's outputs before they are compared with the truth.
    """

    def __init__(self, export, saved, arrange):
        self.export = export
        self.path = saved(export.content())
        self.arrange = arrange
        self._results = {}

    def verdict(self, keys):
        """Return TRUE, MISREAD or REFUSED."""
        result = self._read(keys)
        if isinstance(result, RselError):
            return REFUSED
        if self._is_truth(result):
            return TRUE
        return MISREAD

    def offers(self, keys):
        """Return the keys of each offer, if reading with `keys` raises a question."""
        result = self._read(keys)
        if isinstance(result, TossUp):
            return list(result.readings.values())
        return []

    def _read(self, keys):
        """Return the runs, or the error."""
        if repr(keys) not in self._results:
            options = RunOptions(**keys)
            try:
                result, _ = read_runs(self.path, options)
            except RselError as error:
                result = error
            self._results[repr(keys)] = result
        return self._results[repr(keys)]

    def _is_truth(self, runs):
        found = {}
        for row, outputs in zip(runs.designs, runs.outputs, strict=True):
            # Where each column is a design, its header comes under "design".
            design = tuple(row.get(name, row.get("design")) for name in self.export.factors)
            if design in found:
                return False
            found[design] = self.arrange(outputs)
        truth = {design: self.arrange(outputs) for design, outputs in self.export.truth.items()}
        return found == truth


def keys_of_the_output(export):
    """Return the keys that say what the output is, and nothing of the design or the layout."""
    return {key: export.keys[key] for key in ("output", "reduce") if key in export.keys}


@few_and_many
def test_a_table_is_read_truly_or_refused(saved, tables):
    misread = []
    refused_with_output = []
    refused_with_all_keys = []
    for seed in range(tables):
        export = Export(seed)
        file = SavedExport(export, saved, arrange=list)
        with_no_keys = file.verdict({})
        with_output = file.verdict(keys_of_the_output(export))
        with_all_keys = file.verdict(export.keys)
        if MISREAD in (with_no_keys, with_output, with_all_keys):
            misread.append(seed)
        if with_output == REFUSED:
            refused_with_output.append(seed)
        if with_all_keys == REFUSED:
            refused_with_all_keys.append(seed)
    assert misread == []
    assert refused_with_all_keys == []
    assert len(refused_with_output) < tables / 5


def faults_after_renaming(seed, saved):
    export = Export(seed)
    old, new = export.rename()
    # A column that is no longer known to number the runs does not order them.
    file = SavedExport(export, saved, arrange=sorted)
    output_keys = keys_of_the_output(export)

    faults = []
    for keys in ({}, output_keys):
        if file.verdict(keys) == MISREAD:
            faults.append(f"misread with {keys}")
    offer_verdicts = [file.verdict(output_keys | offer) for offer in file.offers(output_keys)]
    if REFUSED in offer_verdicts:
        faults.append("an offer fails")
    if offer_verdicts and TRUE not in offer_verdicts:
        faults.append("no true offer")
    if file.verdict(export.keys) != TRUE:
        faults.append("the keys lose")
    return [f"{seed}: {old} as {new}: {fault}" for fault in faults]


@few_and_many
@pytest.mark.slow
def test_under_any_name_a_column_gives_the_true_reading_or_a_question(saved, tables):
    faults = []
    for seed in range(tables):
        faults += faults_after_renaming(seed, saved)
    assert faults == []
