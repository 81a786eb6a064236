"""The combined procedures of Almomani and co-authors (2010, 2011, 2012).

docs/procedures.md says how those papers are read, and where rsel departs from them.
"""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from rsel.base.errors import RselError
from rsel.base.settings import Alpha, Count, Positive, Whole, Word
from rsel.procedures.base import NORMAL, Auto, FirstStage, Ordinal, chance, check_budget
from rsel.procedures.published.ocba import OCBA, Budgeted
from rsel.procedures.published.ocba_loops import allocate_with_replacement
from rsel.procedures.published.screen import screen
from rsel.procedures.published.second_stage import rinott
from rsel.procedures.stages.stage import Stage
from rsel.stats.alignment import alignment_probability


class ThreeStage(Ordinal):
    """A random sample of the designs, a screen, then Rinott's second stage."""

    n0: FirstStage | Auto = 20
    """t0, first-stage runs per design, or `auto` for a pilot to choose."""
    delta: Positive
    """δ*, the smallest difference that matters, in the output's units."""
    alpha_screen: Alpha = 0.005
    """α2, the screen's chance of error."""
    alpha_finish: Alpha = 0.005
    """α3, the chance of error in Rinott's stage."""
    screen_rule: Annotated[Literal["nelson", "printed"], Word] = "nelson"
    """The slack max(0, W − δ) of Nelson et al., or max(0, δ − W) as the papers print it."""
    rinott_over: Annotated[Literal["sampled", "survivors"], Word] = "sampled"
    """Compute h for all that entered the screen, as the proof needs, or as the papers do."""

    @property
    def confidence(self) -> float:
        return 1 - self.alpha_screen - self.alpha_finish

    def papers_bound(self, designs: int, top_percent: float) -> float:
        """Return (1 − α1)(1 − α2 − α3), the papers' chance of a choice in the top percent."""
        return alignment_probability(self.entrants(designs), top_percent) * self.confidence

    @property
    def _pilot_options(self) -> dict[str, Any]:
        """What a pilot needs to choose n0 for the screen that follows."""
        return {"shape": "screen", "delta": self.delta, "alpha": self.alpha_screen / 2}

    def _screen_and_finish(self, sampled: int, screened: int) -> list[Stage]:
        """Return the last two stages. Of the `sampled` designs, `screened` enter the screen."""
        screening = {
            "delta": self.delta,
            "alpha": self.alpha_screen / 2,
            "among": sampled,
            "printed": self.screen_rule == "printed",
        }
        finishing = {
            "delta": self.delta,
            "alpha": self.alpha_finish / 2,
            "among": screened if self.rinott_over == "sampled" else None,
        }
        return [
            Stage("screen", screen, screening),
            Stage("finish", rinott, finishing, samples=10 * screened, one_batch=True),
        ]

    def _stages(self, designs: int) -> list[Stage]:
        size = self.entrants(designs)
        opening = self._opening(designs, self.n0, **self._pilot_options)
        return [*opening, *self._screen_and_finish(size, size)]

    def promise(self, designs: int) -> str | None:
        if self.screen_rule == "printed" or self.rinott_over == "survivors":
            return None  # The proof covers neither.
        return (
            f"{chance(self.confidence)}, the choice is the best, if the best "
            f"leads by {self.delta:g} or more.{self._sample_note(designs)} This assumes {NORMAL}."
        )


class Replacing(Budgeted, Ordinal):
    """A procedure whose OCBA loop swaps all but the best designs for new ones each round."""

    keep: Count | None = None
    """k, the designs kept each round; in `four_stage`, by default a tenth of the sample."""
    min_rounds: Annotated[Whole, Field(ge=0)] = 0
    """Rounds to run even if the first stage already meets the budget."""

    @property
    def replaces_designs(self) -> bool:
        return True

    def _replacing_loop_stage(self, size: int, keep: int, delta: float | None) -> Stage:
        """Return the loop's stage, for a sample of `size` designs."""
        if keep > size:
            raise RselError(f"keep: {keep} exceeds sample_size ({size}); lower it")
        options = self._loop_options(delta) | {"keep": keep, "min_rounds": self.min_rounds}
        return Stage("allocate", allocate_with_replacement, options, samples=2 * self.budget)


class FourStage(Replacing, ThreeStage):
    """A random sample, OCBA with replacement, a screen, then Rinott's second stage."""

    def _stages(self, designs: int) -> list[Stage]:
        size = self.entrants(designs)
        keep = self.keep or max(1, size // 10)
        least_n0 = 2 if isinstance(self.n0, str) else self.n0  # A pilot chooses at least 2.
        check_budget(self.budget, size, least_n0)
        return [
            *self._opening(designs, self.n0, **self._pilot_options, most=self.budget // size),
            self._replacing_loop_stage(size, keep, self.delta),
            *self._screen_and_finish(size, keep),
        ]

    def promise(self, designs: int) -> None:
        """Promise nothing: the proof needs sample sizes that do not depend on the data."""
        return None


class TwoStage(Replacing, OCBA):
    """A random sample, the OCBA loop (with replacement if `keep` is given), then the best mean."""

    questions: ClassVar[tuple[str, ...]] = ()

    def _loop_stage(self, designs: int) -> Stage:
        if self.keep is None:
            return super()._loop_stage(designs)
        return self._replacing_loop_stage(self.entrants(designs), self.keep, self.delta)
