"""Lists the outcomes of a process that Python code describes, for the library to check and to store."""

from array import array
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from ._errors import refusal
from ._progress import Progress

Step = Callable[[Any], Iterable[tuple[Hashable, float, Hashable, float]] | None]
ENDED = object()


class Outcomes:
    """A row for each outcome: the state, the action, the probability, the next state and the amount."""

    def __init__(self, limits: Mapping[str, int]) -> None:
        self.states: list[Hashable] = []
        self.actions: dict[Hashable, int] = {}
        self._numbers: dict[Hashable, int] = {ENDED: -1}
        self._rows = array("d")
        self._limits = limits

    @property
    def rows(self) -> Any:
        return np.frombuffer(self._rows).reshape(-1, 5) if self._rows else np.empty((0, 5))

    def number(self, state: Hashable) -> int:
        try:
            number = self._numbers.setdefault(state, len(self.states))
        except TypeError:
            raise refusal("E541", f"the state {state!r} is not hashable", "use a tuple in place of a list") from None
        if number == len(self.states):
            self.states.append(state)
        return number

    def explore(self, step: Step) -> None:
        """Asks about each state once, breadth first. What `step` raises passes through as it is."""
        progress = Progress()
        try:
            for number, state in enumerate(self.states):
                for outcome in step(state) or ():
                    self._add(number, outcome)
                if progress.is_due:
                    progress.show("exploring", f"{len(self.states):,} states")
        finally:
            progress.wipe()

    def _add(self, number: int, outcome: Any) -> None:
        try:
            action, probability, following, amount = outcome
            row = array("d", (number, self.actions.setdefault(action, len(self.actions)), probability, 0, amount))
        except (TypeError, ValueError, OverflowError) as error:
            raise refusal(
                "E541",
                f"state {self.states[number]!r} has the outcome {outcome!r}: {error}",
                "an outcome is (action, probability, next state, amount), with a hashable action",
            ) from None
        row[3] = self.number(following)
        self._rows.extend(row)
        if len(self.states) > self._limits["states"] or len(self._rows) > 5 * self._limits["transitions"]:
            name = "states" if len(self.states) > self._limits["states"] else "transitions"
            raise refusal(
                "E430",
                f"the model has more than {self._limits[name]:,} {name}, and the latest state is {following!r}",
                f'does a state grow without a bound? If not, raise the limit, as in limit={{"{name}": 2e7}}',
            )
