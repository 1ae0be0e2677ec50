"""The ways to make a model. Each takes the command's options for a model as keywords, such as `discount`."""

import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from ._buffers import as_rows, held_array, held_texts, is_list_of_sparse, is_sparse, numbers, unreadable
from ._engine import ask
from ._errors import refusal
from ._frames import as_frame, frame_names, held_frame
from ._gymnasium import Environment
from ._keywords import ArrayOptions, FrameOptions, FunctionOptions, LoadOptions, ModelOptions
from ._model import Model
from ._names import Names
from ._options import encoded
from ._outcomes import ENDED, Outcomes, Step
from ._transport import Message

if TYPE_CHECKING:
    from typing_extensions import Unpack

Sense = Literal["cost", "reward"]


def _model(
    name: str,
    held: Message,
    options: dict[str, Any],
    text: str | None = None,
    states: Names | None = None,
    actions: Names | None = None,
) -> Model:
    if not isinstance(options.get("amounts"), (str, os.PathLike, type(None))):
        held["<amounts>"], options["amounts"] = held_frame(options["amounts"]), "<amounts>"
    return Model(
        {"op": "open", "name": name, "text": text, "held": held}, options, states or Names(), actions or Names()
    )


def _beside(model: str, data: Mapping[str, Any] | None) -> Message:
    return {os.path.join(os.path.dirname(model), name): held_frame(frame) for name, frame in (data or {}).items()}


def load(
    path: str | os.PathLike[str],
    *,
    params: Mapping[str, Any] | None = None,
    data: Mapping[str, Any] | None = None,
    **options: "Unpack[LoadOptions]",
) -> Model:
    """Any file that the command reads, or "example:NAME". A frame in `data` stands in for the file of that name."""
    name = os.fsdecode(path)
    if "\0" in name:
        raise refusal("E501", f"there is no file {name!r}")
    name = name if name.startswith("example:") else os.path.abspath(name)
    return _model(name, _beside(name, data), {"params": params, **options})


def parse(
    text: str,
    *,
    params: Mapping[str, Any] | None = None,
    data: Mapping[str, Any] | None = None,
    **options: "Unpack[LoadOptions]",
) -> Model:
    """A model in the `.ecrm` language."""
    if not isinstance(text, str):
        raise refusal("E001", f"parse needs the model's text, not a {type(text).__name__}", "load reads a file")
    return _model("<text>", _beside("", data), {"params": params, **options}, text)


def from_frame(frame: Any, *, log: bool = False, **options: "Unpack[FrameOptions]") -> Model:
    """A table of transitions, or with `log=True` a log, with the columns that a file would have.

    `bins={"level": 4}` or `bins={"level": [0, 10, 20]}` cuts a numeric column of a log's state into bins.
    """
    table, roles = as_frame(frame), options.get("columns")
    if isinstance(roles, str) and "=" not in roles:
        roles = [name.strip() for name in roles.split(",")]
    if isinstance(roles, (list, tuple)) and "=" not in str(roles) and list(table.columns) == list(range(len(roles))):
        # The library would take the numbers of a bare array's columns for the first row of a table with no header.
        table, options["columns"] = table.set_axis(list(roles), axis="columns"), None
    held = {"<frame>": held_frame(table)}
    states, actions = frame_names(table, options.get("columns"), are_states_cut=options.get("bins") is not None)
    return _model("<frame>", held, {"log": log, **options}, None, states, actions)


def _stacked(name: str, given: Any) -> Any:
    """A matrix for each action as one, with the actions' rows below each other. Any other array stays as it is."""
    if is_list_of_sparse(given) or (is_sparse(given) and len(given.shape) == 3):
        return as_rows(name, given)[0]
    if given is None or is_sparse(given):
        return given
    dense = numbers(name, given)
    return dense.reshape(-1, dense.shape[2]) if dense.ndim == 3 else dense


def _start_shares(start: Any, states: Names, shape: list[int]) -> Any:
    """A probability for each state in order, or None if the start is one state."""
    if start is None or isinstance(start, (str, bytes)) or states.has(start):
        return None
    if isinstance(start, tuple) and any(isinstance(state, tuple) for state in states.values.values()):
        return None
    if not hasattr(start, "items") or is_sparse(start):
        return start if isinstance(start, Iterable) and getattr(start, "ndim", 1) > 0 else None

    # Of the three sizes of P two are the number of states, so the middle one is.
    count = len(states.values) or (sorted(shape)[1] if len(shape) == 3 else max(shape[-1:], default=0))
    places = {name: place for place, name in enumerate(states.values or map(str, range(count)))}
    labels, given = [states.name(state) for state, _ in start.items()], [share for _, share in start.items()]
    if unknown := [label for label in labels if label not in places]:
        if hasattr(start, "iloc") and list(start.index) == list(range(count)):
            return given
        raise refusal("E523", f"`start` has a probability for `{unknown[0]}`, which is no state")
    shares = np.zeros(count)
    np.add.at(shares, np.array([places[label] for label in labels], int), numbers("start", given))
    return shares


def from_arrays(
    P: Any,
    R: Any,
    *,
    s_indices: Any = None,
    a_indices: Any = None,
    axes: str | Sequence[str] | None = None,
    sense: Sense = "reward",
    start: Any = None,
    states: Iterable[Hashable] | None = None,
    actions: Iterable[Hashable] | None = None,
    track: Mapping[str, Any] | None = None,
    observations: Any = None,
    observation_names: Iterable[Hashable] | None = None,
    **options: "Unpack[ArrayOptions]",
) -> Model:
    """Probabilities and amounts, dense or sparse, in the layouts of QuantEcon and pymdptoolbox.

    `start` is a state, or a probability for each. `states` and `actions` name them. `track` has further arrays like
    `R`, whose totals are reported. Arrays of 4 MB and more are not copied, so leave them as they are.

    `observations` hides the state. It has their probabilities by action, next state and observation.
    """
    named = {"P": P, "R": R, "s_indices": s_indices, "a_indices": a_indices}
    if clash := set(track or ()) & {*named, "Q", "sense", "start", "states", "actions", "beta", "gamma", "discount"}:
        raise unreadable(f"a tracked amount cannot be called `{clash.pop()}`")
    named.update(track or {})
    if is_list_of_sparse(P) and any(np.ndim(one) == 2 for one in P):
        axes = axes or "action,state,next"
        named = {name: _stacked(name, given) for name, given in named.items()}
    if (s_indices is None) != (a_indices is None):
        raise unreadable("s_indices and a_indices go together")
    arrays = {name: held_array(name, given) for name, given in named.items() if given is not None or name in "PR"}
    arrays["sense"] = held_texts([str(sense)])
    own = {
        kind: Names(() if given is None else given, kind) for kind, given in (("states", states), ("actions", actions))
    }
    arrays.update({kind: held_texts(list(names.values)) for kind, names in own.items() if names.values})
    if (shares := _start_shares(start, own["states"], arrays["P"]["shape"])) is not None:
        arrays["start"], start = held_array("start", shares), None
    source = "<arrays>" if observations is None else "<arrays with observations>"
    if observations is not None:
        arrays["observations"] = held_array("observations", numbers("observations", observations))
    if observation_names is not None:
        arrays["observation_names"] = held_texts(list(Names(observation_names, "observation_names").values))
    held = {source: {"arrays": arrays}}
    return _model(source, held, {"axes": axes, "start": start, **options}, None, own["states"], own["actions"])


def _listed(name: str, outcomes: Outcomes, start: Any, sense: Sense, options: dict[str, Any]) -> Model:
    states, actions = Names(outcomes.states, "states"), Names(outcomes.actions, "actions")
    arrays = {
        "outcomes": held_array("outcomes", outcomes.rows),
        "states": held_texts(list(states.values)),
        "actions": held_texts(list(actions.values)),
        "sense": held_texts([str(sense)]),
    }
    if start is not None:
        arrays["start"] = held_array("start", start)
    return _model(name, {name: {"arrays": arrays}}, options, None, states, actions)


def _outcomes(options: Mapping[str, Any]) -> Outcomes:
    return Outcomes(ask({"op": "limits", "options": encoded({"limit": options.get("limit")})}, is_brief=True))


def from_function(start: Any, step: Step, *, sense: Sense = "cost", **options: "Unpack[FunctionOptions]") -> Model:
    """All that `start` reaches, where `step(state)` yields `(action, probability, next, cost)` for each outcome.

    States and actions are any hashable values, and a state that yields nothing is terminal. `start` may be a dict or a
    Series from states to their probabilities.
    """
    is_distribution = hasattr(start, "items") and (hasattr(start, "iloc") or not isinstance(start, Hashable))
    outcomes, starts = _outcomes(options), list(start.items()) if is_distribution else [(start, 1.0)]
    for state, _ in starts:
        outcomes.number(state)
    outcomes.explore(step)
    shares = np.pad(numbers("start", [share for _, share in starts]), (0, len(outcomes.states) - len(starts)))
    return _listed("<function>", outcomes, shares, sense, dict(options))


def from_gymnasium(env: Any, **options: "Unpack[ModelOptions]") -> Model:
    """An environment that lists its transitions in `unwrapped.P`, as those of toy text do. Its amounts are rewards.

    A `RewardWrapper` is applied to them. A copy of the environment is then run, and refused if it departs from them.
    """
    environment, outcomes = Environment(env), _outcomes(options)
    moves = environment.moves

    def step(state: Hashable) -> Iterable[tuple[Hashable, float, Hashable, float]]:
        if state not in moves:
            raise refusal("E541", f"an outcome leads to the state {state!r}, which `P` does not have")
        for action, listed in moves[state].items():
            for probability, following, reward, is_done in listed:
                yield action, probability, ENDED if is_done else following, reward

    for state in sorted(moves) if all(isinstance(state, (int, np.integer)) for state in moves) else moves:
        outcomes.number(state)
    outcomes.explore(step)
    model = _listed("<gymnasium>", outcomes, environment.shares, "reward", dict(options))
    if np.shape(environment.shares) == (len(outcomes.states),) and options.get("start") is None:
        environment.check(dict(zip(outcomes.states, environment.shares, strict=True)))
    else:
        environment.check(None)
    return model
