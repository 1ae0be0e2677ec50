"""The controller of a policy for hidden states."""

from collections.abc import Mapping
from typing import Any

from ._actions import Action
from ._engine import Remote
from ._errors import refusal
from ._names import name_of
from ._options import literal
from ._transport import Message


def _part(seen: Any) -> str:
    return literal(seen) if isinstance(seen, bool) else name_of(seen)


def _signal(seen: tuple[Any, ...], visible: Mapping[str, Any]) -> str:
    return "; ".join([*([name_of(visible)] if visible else []), *map(_part, seen)])


class PomdpController:
    """One run of a policy for hidden states. It has an `action`, hears what was then seen, and keeps the belief."""

    def __init__(
        self, remote: Remote, actions: Mapping[str, Any], seed: int | None, visible: Mapping[str, Any]
    ) -> None:
        if seed is not None and not (hasattr(seed, "__index__") and abs(seed) < 2**31):
            raise refusal("E001", f"a seed is a whole number below 2**31, not {seed!r}")
        self._remote, self._actions = remote, actions
        self._now = self._ask(seed=None if seed is None else int(seed), seen=_signal((), visible))

    @property
    def action(self) -> Action | Any:
        """What to do now. It is None once the process has ended, or the horizon is reached."""
        return self._actions.get(self._now["action"], self._now["action"])

    @property
    def step(self) -> int | None:
        """The number of the policy's step that it is at."""
        return None if self._now["step"] is None else int(self._now["step"])

    @property
    def time(self) -> int:
        """The decisions made so far."""
        return int(self._now["time"])

    @property
    def belief(self) -> dict[str, float]:
        """The probability of each hidden state, given all that was seen. The likeliest comes first."""
        return {state: float(chance) for state, chance in self._now["belief"].items()}

    @property
    def possible(self) -> dict[str, float]:
        """What can be seen after the action, with the probability of each."""
        return {signal: float(chance) for signal, chance in self._now["possible"].items()}

    def observe(self, *seen: Any, **visible: Any) -> Action | Any:
        """Hears what was observed, and any visible variables as keywords, and gives the next action.

        What cannot happen is refused, and the controller stays as it was.
        """
        self._now = self._ask(memory=self._now["memory"], seen=_signal(seen, visible))
        return self.action

    def save(self) -> str:
        """All that it remembers, as one line of JSON."""
        return str(self._now["memory"])

    def restore(self, saved: str) -> None:
        """Goes on from where a controller of the same policy was saved, in Python, C# or F#."""
        self._now = self._ask(memory=str(saved))

    def _ask(self, **asked: Any) -> Message:
        found: Message = self._remote.ask({"op": "policy", "want": "step", **asked}, is_brief=True)
        return found
