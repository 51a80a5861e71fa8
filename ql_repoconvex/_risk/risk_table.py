"""What `risk` returns."""

from collections.abc import Iterator
from dataclasses import dataclass

from .._arrays import Floats
from .._display import show_as_printed


@dataclass(frozen=True, eq=False)
class Risk:
    """The change in value for one step in each input. `pandas.DataFrame(risk)` has a row for each trade.

    names: the inputs. They are the curve's quotes and turns, the model's parameters, any tail_spread, and
        then your own quotes.
    steps: the amount by which each input is raised.
    values: the changes in value, with a row for each trade and a column for each input.
    total: for each input, the sum over the trades.
    """

    names: tuple[str, ...]
    steps: tuple[float, ...]
    values: Floats

    @property
    def total(self) -> Floats:
        """For each input, the change in value summed over all the trades."""
        return self.values.sum(axis=0)

    def __iter__(self) -> Iterator[dict[str, float]]:
        return (dict(zip(self.names, row, strict=True)) for row in self.values.tolist())

    _repr_pretty_ = show_as_printed

    def __str__(self) -> str:
        width = max(map(len, ("input", *self.names)))
        lines = [f"{'input':<{width}}{'step':>10}{'change in value':>20}"]
        for name, step, total in zip(self.names, self.steps, self.total.tolist(), strict=True):
            shown = "1 bp" if step == 1e-4 else f"{step:g}"
            lines.append(f"{name:<{width}}{shown:>10}{round(total, 2) + 0.0:>20,.2f}")
        return "\n".join(lines)
