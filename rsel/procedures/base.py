"""What a procedure is: validated settings, a list of stages and a promise."""

import re
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from rsel.base import limits
from rsel.base.errors import RselError
from rsel.base.settings import Alpha, Count, Duration, Percent, Positive, Settings, Word
from rsel.procedures.stages.finished_selection import FinishedSelection
from rsel.procedures.stages.first_stage import simulate
from rsel.procedures.stages.fixed_samples import take_all
from rsel.procedures.stages.pilot import simulate_after_pilot
from rsel.procedures.stages.sample import sample
from rsel.procedures.stages.stage import Stage
from rsel.questions.intervals import Intervals
from rsel.questions.phrases import Answer
from rsel.questions.question import Criterion, Question
from rsel.sampling.state import State
from rsel.stats.alignment import alignment_probability, alignment_sample_size

FirstStage = Annotated[Count, Field(ge=2, le=10**8)]
Auto = Annotated[Literal["auto"], Word]
All = Annotated[Literal["all"], Word]
_DELTA = re.compile(r"(within|leads by) \d[\d.e+-]*")
NORMAL = "independent, normal runs"
JOINTLY_NORMAL = f"{NORMAL}; designs that share random numbers must be jointly normal"


class Procedure(Settings):
    """A procedure's fields are its keys in a study file and its arguments to `rsel.select`."""

    max_samples: Count | None = None
    """Stop after this many runs, with the best so far and no guarantee."""
    max_time: Duration | None = None
    """Stop likewise after this long: seconds, or a text such as `90min` or `1h30m`."""

    allows_common_numbers: ClassVar[bool] = False
    pairs_runs: ClassVar[bool] = False
    """Whether it works on the differences of runs that share their random numbers."""
    allows_long_runs: ClassVar[bool] = False
    updates_variances: ClassVar[bool] = False
    """Whether its variances come from all runs, and not from the first stage alone."""
    fixed_sizes: ClassVar[bool] = False
    """Whether the sample sizes are settled before any run."""
    questions: ClassVar[tuple[str, ...]] = ()
    """What it takes of constraints, a baseline and the like."""
    has_safeguards: ClassVar[bool] = False
    """Whether it allows for outputs that are not normal, so that their shape voids no promise."""
    has_finalists: ClassVar[bool] = False
    """Whether its state ends with a few designs' fresh runs, and has put all others aside."""

    def _stages(self, designs: int) -> list[Stage]:
        """Those for the plain question. A procedure that takes others overrides `_stages_for`."""
        raise NotImplementedError

    @property
    def takes_a_column(self) -> bool:
        """Whether its one `output` may be a column of the designs."""
        return False

    def ends(self, question: Question) -> list[list[float] | None]:
        """The least and the most that each of the question's outputs can be, if they are known."""
        return [None] * len(question.outputs)

    @property
    def takes_whole_tables(self) -> bool:
        """Whether it uses every recorded run at once, so that their order does not matter."""
        return False

    @property
    def takes_common_numbers(self) -> bool:
        return self.allows_common_numbers

    @property
    def has_limit(self) -> bool:
        return bool(self.max_samples or self.max_time)

    @property
    def needs_slack(self) -> bool:
        """Whether each output in a question must have its δ or its tolerance."""
        return self.confidence is not None

    @property
    def takes_unlisted_spaces(self) -> bool:
        return False

    def promise(self, designs: int) -> str | None:
        """What is proved of the choice, and on what assumptions."""
        return None

    def unfit_setting(self, designs: int) -> str | None:
        """Why the settings take the promise away, and what to change."""
        return None

    @property
    def confidence(self) -> float | None:
        """The probability in the promise."""
        return None

    def stages(self, question: Question | int) -> list[Stage]:
        """The stages, or an error if the settings do not fit. A number of designs will do."""
        if isinstance(question, int):
            question = Question(question, [Criterion(None, 1.0, getattr(self, "delta", None))])
        if question.is_unlisted and not self.takes_unlisted_spaces:
            sample = ", or give sample_size" * isinstance(self, Ordinal)
            raise RselError(
                f"needs a list, and this space is too large for one; use search{sample}"
            )
        return [self._capped(stage) for stage in self._stages_for(question)]

    def _stages_for(self, question: Question) -> list[Stage]:
        if not question.is_plain:
            raise RselError("cannot select on a column of the designs; use adaptive")
        return self._stages(question.designs)

    def promise_for(self, answer: Answer, state: State) -> str | None:
        """`promise`, for a selection that has ended in `state`."""
        run = self if answer.gap is None else self.model_copy(update={"delta": answer.gap})
        text = run.promise(answer.question.designs)
        unit = answer.units.get(answer.question.objectives[0].name)
        return _DELTA.sub(lambda found: f"{found[0]} {unit}", text, 1) if text and unit else text

    def promise_in_advance(self, question: Question) -> str | None:
        return self.promise(question.designs)

    def ranges(self, run: FinishedSelection) -> Intervals | None:
        """The bounds by which it settled the question; None if it has none."""
        return None

    def entrants(self, designs: int) -> int:
        """How many designs the procedure starts with."""
        return designs

    @property
    def replaces_designs(self) -> bool:
        """Whether the data decide which designs are met."""
        return False

    def settings_in_use(self) -> dict[str, Any]:
        """The keys that bear on the result, defaults included, for a report."""
        return self.model_dump(mode="json", exclude_none=True)

    def _capped(self, stage: Stage) -> Stage:
        """Keep `max_samples` out of the keys of the stages that it cannot touch."""
        if stage.samples and self.max_time:  # Its runs are then asked for a few at a time.
            stage = replace(stage, max_time=self.max_time, one_batch=False)
        known = stage.function is simulate and stage.samples <= limits.SAMPLES_UNASKED
        if not stage.samples or (known and stage.samples <= (self.max_samples or 0)):
            return stage
        return replace(stage, max_samples=self.max_samples)

    def _sample(self, designs: int) -> Stage:
        return Stage("sample", sample, {"size": self.entrants(designs)})

    def _opening(self, designs: int, n0: int | str, **forecast: Any) -> list[Stage]:
        """Sample the designs and take the first stage; `forecast` guides the pilot of `auto`."""
        k = self.entrants(designs)
        if n0 == "all":
            first = Stage("simulate", take_all, samples=30 * k)
        elif isinstance(n0, str):
            first = Stage("simulate", simulate_after_pilot, forecast, samples=30 * k)
        else:
            first = Stage("simulate", simulate, {"n0": n0}, samples=n0 * k, one_batch=True)
        return [self._sample(designs), first]


class Guaranteed(Procedure):
    """A procedure with an indifference zone and a confidence level."""

    delta: Positive
    """δ, the smallest difference that matters, in the output's units."""
    alpha: Alpha = 0.05
    """α, the chance allowed for the promise to fail."""

    @property
    def confidence(self) -> float:
        return 1 - self.alpha

    def _good(self, assuming: str = NORMAL, among: str = "the best") -> str:
        delta = "the δ that is reported" if self.delta is None else f"{self.delta:g}"
        return (
            f"{chance(self.confidence)}, the choice is within {delta} of {among}, "
            f"whatever the means. This assumes {assuming}."
        )

    def _best(self, assuming: str = NORMAL) -> str:
        return (
            f"{chance(self.confidence)}, the choice is the best, if the best leads by "
            f"{self.delta:g} or more. This assumes {assuming}."
        )


class Ordinal(Procedure):
    """A procedure that can start from a random sample of the designs."""

    sample_size: Count | Auto | None = None
    """g, the designs drawn at random; `auto` follows from the next three keys. Default: all."""
    top_percent: Percent | None = None
    """The share of designs that count as good; in a study, by default that of `correct`."""
    alpha_sample: Alpha = 0.05
    """The chance allowed for an `auto` sample to miss them."""
    at_least: Count = 1
    """How many of them an `auto` sample should hold."""

    @property
    def takes_unlisted_spaces(self) -> bool:
        return self.sample_size is not None

    def entrants(self, designs: int) -> int:
        if isinstance(self.sample_size, int) and designs >= self.sample_size > limits.DESIGNS:
            raise RselError(f"sample_size: is past the limit of {limits.DESIGNS:,}; lower it")
        if isinstance(self.sample_size, str):
            if self.top_percent is None:
                raise RselError("sample_size: auto needs top_percent; add it")
            return alignment_sample_size(
                self.top_percent, self.alpha_sample, designs=designs, at_least=self.at_least
            )
        if (self.sample_size or 0) > designs:
            raise RselError(
                f"sample_size: {self.sample_size} exceeds the {designs} designs; lower it"
            )
        return self.sample_size or designs

    def settings_in_use(self) -> dict[str, Any]:
        idle = {"alpha_sample", "at_least"} if self.sample_size != "auto" else set()
        idle |= {"top_percent"} if self.sample_size is None else set()
        return {key: value for key, value in super().settings_in_use().items() if key not in idle}

    def _sample_note(self, designs: int) -> str:
        size = self.entrants(designs)
        if size == designs:
            return ""
        count = "space's" if designs >= limits.COUNTED_DESIGNS else f"{designs:,}"
        note = f" It speaks of the random sample of {size:,} of the {count} designs"
        if self.top_percent:
            held = alignment_probability(size, self.top_percent, designs=designs)
            note += (
                f", which holds one of the top {self.top_percent:g}% with probability {held:.3f}"
            )
        return note + "."


def chance(confidence: float) -> str:
    """The words with which a promise begins."""
    return f"With probability at least {confidence:.12g}"


def check_budget(budget: int, designs: int, n0: int) -> None:
    """Refuse a budget that does not cover the first stage."""
    require_budget(budget, designs * n0, f"n0 = {n0} runs of {designs} designs")


def require_budget(budget: int, least: int, what: str) -> None:
    """Refuse a budget below `least`, the cost of `what`."""
    if budget < least:
        raise RselError(
            f"budget: {budget} does not cover {what}; raise it to at least {least}, or name no "
            "procedure, as the default can do with any budget"
        )
