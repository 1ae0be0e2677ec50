"""The ways to make a model. Each takes the command's options for a model as keywords, such as `discount`."""

import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, Literal

import numpy as np

from ._buffers import held_array, held_frame, held_texts, is_sparse, numbers, optional, sound, unreadable
from ._engine import ask
from ._errors import refusal
from ._model import Model
from ._names import Names
from ._options import encoded
from ._outcomes import ENDED, Outcomes, Step
from ._transport import Message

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
    **options: Any,
) -> Model:
    """Any file that the command reads, or "example:NAME". A frame in `data` stands in for the file of that name."""
    name = os.fsdecode(path)
    if "\0" in name:
        raise refusal("E501", f"there is no file {name!r}")
    name = name if name.startswith("example:") else os.path.abspath(name)
    return _model(name, _beside(name, data), {"params": params, **options})


def parse(
    text: str, *, params: Mapping[str, Any] | None = None, data: Mapping[str, Any] | None = None, **options: Any
) -> Model:
    """A model in the `.ecrm` language."""
    if not isinstance(text, str):
        raise refusal("E001", f"parse needs the model's text, not a {type(text).__name__}", "load reads a file")
    return _model("<text>", _beside("", data), {"params": params, **options}, text)


def from_frame(frame: Any, *, log: bool = False, **options: Any) -> Model:
    """A table of transitions, or with `log=True` a log, with the columns that a file would have."""
    return _model("<frame>", {"<frame>": held_frame(frame)}, {"log": log, **options})


def _is_list_of_sparse(given: Any) -> bool:
    is_list = isinstance(given, (list, tuple)) or (isinstance(given, np.ndarray) and given.dtype.kind == "O")
    return is_list and getattr(given, "ndim", 1) == 1 and any(map(is_sparse, given))


def _stacked(name: str, matrices: Any) -> Any:
    sparse = optional("scipy.sparse", "a list of sparse matrices")
    parts = [sound(name, one) if is_sparse(one) else numbers(name, one) for one in matrices]
    if len({part.shape for part in parts}) > 1 or len(parts[0].shape) != 2:
        raise unreadable(f"the matrices in `{name}` have the shapes {[part.shape for part in parts]}")
    return sparse.vstack([sparse.csr_matrix(part) for part in parts], "csr")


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
    **options: Any,
) -> Model:
    """Probabilities and amounts, dense or sparse, in the layouts of QuantEcon and pymdptoolbox.

    `start` is a state, or a probability for each. `states` and `actions` name them. `track` has further arrays like
    `R`, which a requirement can name. Arrays of 4 MB and more are not copied, so leave them as they are.
    """
    named = {"P": P, "R": R, "s_indices": s_indices, "a_indices": a_indices}
    if clash := set(track or ()) & {*named, "Q", "sense", "start", "states", "actions", "beta", "gamma", "discount"}:
        raise unreadable(f"a tracked amount cannot be called `{clash.pop()}`")
    named.update(track or {})
    if _is_list_of_sparse(P):
        axes = axes or "action,state,next"
        for name, given in named.items():
            if _is_list_of_sparse(given):
                named[name] = _stacked(name, given)
            elif given is not None and not is_sparse(given) and (dense := numbers(name, given)).ndim == 3:
                named[name] = dense.reshape(-1, dense.shape[2])
    if (s_indices is None) != (a_indices is None):
        raise unreadable("s_indices and a_indices go together")
    arrays = {name: held_array(name, given) for name, given in named.items() if given is not None or name in "PR"}
    arrays["sense"] = held_texts([str(sense)])
    own = {
        kind: Names(() if given is None else given, kind) for kind, given in (("states", states), ("actions", actions))
    }
    arrays.update({kind: held_texts(list(names.values)) for kind, names in own.items() if names.values})
    if isinstance(start, (list, np.ndarray)) and np.ndim(start) > 0:
        arrays["start"], start = held_array("start", start), None
    held = {"<arrays>": {"arrays": arrays}}
    return _model("<arrays>", held, {"axes": axes, "start": start, **options}, None, own["states"], own["actions"])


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


def from_function(start: Hashable | Mapping[Any, float], step: Step, *, sense: Sense = "cost", **options: Any) -> Model:
    """All that `start` reaches, where `step(state)` yields `(action, probability, next, cost)` for each outcome.

    States and actions are any hashable values, and a state that yields nothing is terminal. `start` may be a dict from
    states to their probabilities.
    """
    outcomes, starts = _outcomes(options), list(start.items()) if isinstance(start, dict) else [(start, 1.0)]
    for state, _ in starts:
        outcomes.number(state)
    outcomes.explore(step)
    shares = np.pad(numbers("start", [share for _, share in starts]), (0, len(outcomes.states) - len(starts)))
    return _listed("<function>", outcomes, shares, sense, options)


def from_gymnasium(env: Any, **options: Any) -> Model:
    """An environment that lists its transitions in `unwrapped.P`, as those of toy text do. Its amounts are rewards."""
    inner = getattr(env, "unwrapped", env)
    if not hasattr(inner, "P"):
        raise refusal("E541", "this environment does not list its transitions in `unwrapped.P`", "see from_function")

    def items(table: Any) -> Iterable[tuple[Any, Any]]:
        return table.items() if isinstance(table, Mapping) else enumerate(table)

    moves, outcomes, shares = dict(items(inner.P)), _outcomes(options), getattr(inner, "initial_state_distrib", None)

    def step(state: Hashable) -> Iterable[tuple[Hashable, float, Hashable, float]]:
        if state not in moves:
            raise refusal("E541", f"an outcome leads to the state {state!r}, which `P` does not have")
        for action, listed in items(moves[state]):
            for outcome in listed:
                if len(outcome) != 4:
                    raise refusal(
                        "E541", f"P[{state}][{action}] holds {outcome}, not (probability, next, reward, done)"
                    )
                probability, following, reward, is_done = outcome
                yield action, probability, ENDED if is_done else following, reward

    for state in sorted(moves) if all(isinstance(state, (int, np.integer)) for state in moves) else moves:
        outcomes.number(state)
    outcomes.explore(step)
    return _listed("<gymnasium>", outcomes, shares, "reward", options)
