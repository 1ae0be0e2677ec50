"""Policies, and the controllers that carry them out."""

import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal, NoReturn

from ._actions import Action
from ._engine import Remote
from ._errors import refusal
from ._hidden import PomdpController
from ._keywords import ModelOptions
from ._names import Names, name_of
from ._options import encoded, literal
from ._tables import fleet_frame, policy_frame, steps_frame
from ._transport import Message

if TYPE_CHECKING:
    from pandas import DataFrame
    from typing_extensions import Unpack


class Policy:
    """What to do in each state, which may depend on what has happened. It never changes."""

    if TYPE_CHECKING:  # Which kind of policy a solve or a file gives is not known before it runs.

        @property
        def units(self) -> list[str]:
            """Only a `FleetPolicy` has them."""

        def start(
            self, visible: Mapping[str, Any] | None = None, /, *, seed: int | None = None, **more: Any
        ) -> PomdpController:
            """Only a `PomdpPolicy` has it."""

    def __init__(self, remote: Remote, states: Names, actions: Names) -> None:
        self._remote, self._state_names, self._action_names = remote, states, actions
        self._texts: dict[str, str | None] = {}
        self._actions: dict[str, Any] | None = None

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds the policy's file, and not its model."""
        self._text("table")
        return {**vars(self), "_remote": Remote(self._reading()), "_actions": self._known_actions()}

    def __repr__(self) -> str:
        lines = (self._text("table") or "").splitlines()
        return "\n".join([*lines[:21], *([f"... {len(lines) - 1:,} rows"] if len(lines) > 21 else [])])

    def _repr_html_(self) -> str | None:
        try:
            return self.to_frame().to_html(index=False, max_rows=30, na_rep="")
        except ImportError:
            return None

    def to_frame(self) -> "DataFrame":
        """The table that `save` writes as CSV, and then a column for each argument of an action."""
        return policy_frame(self._text("table") or "", self._state_names, self._action_names)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes .json, which is complete, or .csv or .xlsx, for people."""
        self._remote.ask({"op": "policy", "want": "save", "path": os.fsdecode(path)})

    def controller(self, seed: int | None = None) -> "Controller":
        """Something to run it with. The seed matters only if the policy tosses coins."""
        return Controller(self, seed)

    def _text(self, form: Literal["json", "table"]) -> str | None:
        if form not in self._texts:
            self._texts[form] = self._remote.ask({"op": "policy", "want": form})
        return self._texts[form]

    def _reading(self) -> Message:
        """A request that reads it from its own text, whatever has become of its file or its model."""
        name, text = ("policy.json", self._text("json")) if self._text("json") else ("policy.csv", self._text("table"))
        sense = self._remote.request.get("sense")
        return {"op": "load_policy", "name": name, "sense": sense, "options": {}, "held": {name: {"text": text}}}

    def _known_actions(self) -> dict[str, Any]:
        if self._actions is None:
            self._actions = self._action_names.by_label(self._remote.ask({"op": "policy", "want": "actions"}))
        return self._actions


class Controller:
    """Runs a policy through an episode, and keeps its memory: the time, a threshold or a budget, and coins."""

    def __init__(self, policy: Policy, seed: int | None) -> None:
        if seed is not None and not (hasattr(seed, "__index__") and abs(seed) < 2**31):
            raise refusal("E001", f"a seed is a whole number below 2**31, not {seed!r}")
        self._policy = policy
        self._now: Message = {"memory": None}
        self._step(seed=None if seed is None else int(seed))

    @property
    def time(self) -> int:
        """The decisions made so far."""
        return int(self._now["time"])

    @property
    def threshold(self) -> float | None:
        """The last step's threshold, or the budget that is left; None before the first step."""
        return None if self._now["carried"] is None else float(self._now["carried"])

    def act(self, state: Any) -> Action | Any:
        """The action to take now. A state is a dict of its variables, or its label. Call it once for each step.

        A number between two points of a grid goes to the nearer one, and from halfway to the higher one. A number for
        a log's column that was cut into bins goes to its bin.
        """
        action = self._step(state=self._policy._state_names.name(state))
        return self._policy._known_actions().get(action, action)

    def observe(self, amount: float) -> None:
        """Tells it the cost or reward of the step just taken. A policy with a budget needs that."""
        self._step(amount=literal(float(amount)).replace("inf", "Infinity"))

    def reset(self) -> None:
        """Makes the next step the first of a new episode."""
        self._step(reset=True)

    def save(self) -> str:
        """All that it remembers, as one line of JSON."""
        return str(self._now["memory"])

    def restore(self, saved: str) -> None:
        """Goes on from where a controller of the same policy was saved, in Python, C# or F#."""
        self._step(memory=str(saved))

    def _step(self, **asked: Any) -> Any:
        request = {"op": "policy", "want": "step", "memory": self._now["memory"], **asked}
        self._now = self._policy._remote.ask(request, is_brief=True)
        return self._now["action"]


class FleetPolicy(Policy):
    """What each unit of a fleet does, given the states of all."""

    @property
    def units(self) -> list[str]:
        """The units' names, in the order in which a controller takes their states."""
        return list(self._remote.ask({"op": "policy", "want": "units"}))

    def to_frame(self) -> "DataFrame":
        """A row for each unit and state, or for each state of a joint policy."""
        return fleet_frame(self._text("table") or "", self._action_names)

    def controller(self, seed: int | None = None) -> "FleetController":
        """Something to run it with. The seed matters only if the policy tosses coins."""
        return FleetController(self, seed)

    def _known_actions(self) -> dict[str, Any]:
        return {}


class FleetController(Controller):
    """Runs a fleet's policy through an episode."""

    @property
    def threshold(self) -> None:
        """Each unit keeps its own."""
        return None

    def act(self, state: Any) -> list[Action | None]:
        """An action for each unit, from a state for each, or from a frame with a row for each. An ended unit gets None.

        A state is a dict of its variables, its label, or the value of its only variable.
        """
        states = state.to_dict("records") if hasattr(state, "columns") else state
        if isinstance(states, (str, Mapping)) or not isinstance(states, Iterable):
            raise refusal("E414", "a fleet's controller takes a list with a state for each unit")
        actions = self._step(states=[literal(one) if isinstance(one, bool) else name_of(one) for one in states])
        return [self._policy._action_names.action(action) for action in actions]

    def observe(self, amount: float) -> None:
        """A fleet's policy has no budget, so this changes nothing."""


class PomdpPolicy(Policy):
    """A policy for hidden states: numbered steps, each an action and the step to go to for each thing that is seen."""

    def __repr__(self) -> str:
        lines = str(self._remote.ask({"op": "policy", "want": "words"})).splitlines()
        return "\n".join([*lines[:20], *([f"... {len(lines):,} lines"] if len(lines) > 20 else [])])

    def to_frame(self) -> "DataFrame":
        """A row for each step and each thing that can be seen after it. Step 0 is the start."""
        return steps_frame(self._text("table") or "", self._action_names)

    def controller(self, seed: int | None = None) -> NoReturn:
        """It is not told the state, so `start` begins a run."""
        raise refusal("E001", "with hidden states, a controller is not told the state", "call .start() for one")

    def start(
        self, visible: Mapping[str, Any] | None = None, /, *, seed: int | None = None, **more: Any
    ) -> PomdpController:
        """Begins a run. It needs the visible variables, as a dict or as keywords, if those can differ at the start."""
        return PomdpController(self._remote, self._known_actions(), seed, {**(visible or {}), **more})


def made_policy(remote: Remote, states: Names, actions: Names | None) -> Policy:
    """Without a model's `actions`, it has those that its file declares."""
    made = remote.make()
    actions = actions or Names().declaring(made["arguments"])
    kind = FleetPolicy if made.get("is_fleet") else PomdpPolicy if made.get("is_hidden") else Policy
    return kind(remote, states, actions)


def load_policy(
    path: str | os.PathLike[str], *, sense: Literal["cost", "reward"] | None = None, **options: "Unpack[ModelOptions]"
) -> Policy:
    """A saved policy, without its model. Only a table with a budget needs the `sense`, which a .json file says."""
    if sense is not None and not (isinstance(sense, str) and sense in ("cost", "reward")):
        raise refusal("E001", f'the sense is "cost" or "reward", not {sense!r}')
    name = os.path.abspath(os.fsdecode(path))
    remote = Remote({"op": "load_policy", "name": name, "sense": sense, "options": encoded(options)})
    policy = made_policy(remote, Names(), None)
    remote.request = policy._reading()
    return policy
