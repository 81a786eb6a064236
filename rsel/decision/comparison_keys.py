"""The study key `comparisons`, which asks for intervals on the differences between designs."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from rsel.base.settings import Alpha, Count, Settings, Word


class Comparisons(Settings):
    """Simultaneous intervals for a single decision."""

    kind: Annotated[Literal["best", "control", "pairs"], Word] = "best"
    """Each design against the best of the others, against a control, or all pairs."""
    control: Count | None = None
    """The control's design number."""
    alpha: Alpha | None = None
    """The chance allowed for any interval to miss; by default the procedure's, or 0.05."""
    equal_variances: bool = False
    """Pool the variances (Hsu, Dunnett, Tukey), where all sample sizes were fixed and equal."""

    @model_validator(mode="after")
    def _check_control(self) -> Self:
        needs_control = self.kind == "control"
        has_control = self.control is not None
        if needs_control != has_control:
            raise ValueError("kind: control and the key `control` go together; give both")
        return self
