"""A Gymnasium environment: its table `P`, and a copy of it that can be run without disturbing the user's."""

import contextlib
import copy
import inspect
import random
import warnings
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from ._errors import ModelError, caution, refusal, warn
from ._step_check import Moves, StepCheck

# These write files, open windows or begin episodes by themselves, and change no step. The copy goes without them.
ONLOOKERS = {"Autoreset", "AutoResetWrapper", "HumanRendering", "Monitor", "RecordVideo", "RenderCollection"}


def _items(table: Any) -> Iterable[tuple[Any, Any]]:
    return table.items() if isinstance(table, Mapping) else enumerate(table)


def _layers(env: Any) -> list[Any]:
    """The environment itself, and then its wrappers from the inside out."""
    inner, layers = getattr(env, "unwrapped", env), [env]
    while layers[-1] is not inner:
        layers.append(getattr(layers[-1], "env", inner))
    return layers[::-1]


def _refers_to(value: object, layers: list[Any]) -> bool:
    """Whether it is a function that holds one of these. A deep copy would share it, and so use the original."""
    if not inspect.isfunction(value):
        return False
    outer = inspect.getclosurevars(value)
    held = [*outer.nonlocals.values(), *outer.globals.values(), *(value.__defaults__ or ())]
    return any((one.__self__ if inspect.ismethod(one) else one) is layer for one in held for layer in layers)


def _copied(layers: list[Any]) -> list[Any]:
    attributes = [value for layer in layers for value in vars(layer).values()]
    acting = [layer for layer in layers if not _is_a(layer, "ObservationWrapper")]
    if any(_refers_to(value, layers) for layer in acting for value in vars(layer).values()):
        raise TypeError("it holds a function that refers to the environment itself")

    # A window or an image cannot be copied, and the copy draws nothing.
    memo: dict[int, Any] = {id(value): None for value in attributes if type(value).__module__.startswith("pygame")}
    copies = [copy.deepcopy(layers[0], memo)]

    # Some environments are copied by calling their constructor again, which forgets changes to these.
    for name in {"P", "initial_state_distrib"} & set(vars(layers[0])):
        setattr(copies[0], name, copy.deepcopy(getattr(layers[0], name), memo))
    if "render_mode" in vars(copies[0]):
        copies[0].render_mode = None
    for wrapper in layers[1:]:
        if type(wrapper).__name__ in ONLOOKERS:
            memo[id(wrapper)] = copies[-1]
        else:
            copies.append(copy.deepcopy(wrapper, memo))
    return copies


@contextlib.contextmanager
def _own_random_numbers() -> Iterator[None]:
    """An environment may draw from the global generators. They get a fixed seed, and their state back afterwards."""
    python_state, numpy_state = random.getstate(), np.random.get_state()
    random.seed(0)
    np.random.seed(0)
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)


class _Run:
    """Runs the copy. States are read inside the wrappers, which may show them in another form."""

    def __init__(self, copies: list[Any], moves: Moves) -> None:
        self._inner, self._outer, self._moves = copies[0], copies[-1], moves
        self._observation: Any = None
        self._is_seeded = False
        self._inner_reset, self._inner_step = self._inner.reset, self._inner.step
        self._inner.reset, self._inner.step = self._noting_reset, self._noting_step

    def reset(self) -> Hashable:
        takes_seed = not self._is_seeded and "seed" in inspect.signature(self._inner_reset).parameters
        self._is_seeded = True
        self._outer.reset(**({"seed": 0} if takes_seed else {}))
        return self._state()

    def step(self, action: Hashable) -> tuple[Hashable, float, bool, bool]:
        """The next state, the reward, and whether the episode has ended or has been cut off."""
        _, reward, is_done, *rest = self._outer.step(action)
        if len(rest) == 2:
            return self._state(), float(reward), bool(is_done), bool(rest[0])

        # The older Gym has one flag for both.
        is_cut = bool(rest[0].get("TimeLimit.truncated"))
        return self._state(), float(reward), bool(is_done) and not is_cut, is_cut

    def _noting_reset(self, **keywords: Any) -> Any:
        result = self._inner_reset(**keywords)
        has_info = isinstance(result, tuple) and len(result) == 2 and isinstance(result[1], dict)
        self._observation = result[0] if has_info else result
        return result

    def _noting_step(self, action: Any) -> Any:
        result = self._inner_step(action)
        self._observation = result[0]
        return result

    def _state(self) -> Hashable:
        candidates: list[Hashable] = [self._observation, getattr(self._inner, "s", None)]
        for state in candidates:
            with contextlib.suppress(TypeError):
                if state in self._moves:
                    return state
        raise TypeError(f"its observation {self._observation!r} is no state of `P`")


class Environment:
    """`moves` is the table `P`, with the rewards that the reward wrappers make of it."""

    def __init__(self, env: Any) -> None:
        layers = _layers(env)
        if not hasattr(layers[0], "P"):
            raise refusal(
                "E541", "this environment does not list its transitions in `unwrapped.P`", "see from_function"
            )
        self.shares: Any = getattr(layers[0], "initial_state_distrib", None)
        self.moves = {state: self._choices(state, choices) for state, choices in _items(layers[0].P)}
        self._copies: list[Any] = []
        if not hasattr(env, "step"):
            return
        try:
            with _own_random_numbers():
                copies = _copied(layers)
                self.moves = self._rewarded(copies[1:])
            self._copies = copies
        except Exception as error:  # Copying runs the user's code, which may raise anything.
            if wrappers := [type(layer).__name__ for layer in layers[1:] if _changes_rewards(layer)]:
                raise refusal(
                    "E541",
                    f"the wrapper {wrappers[0]} changes the rewards, and cannot be applied to `P`: {error}",
                    "describe the process with from_function",
                ) from error
            _warn_unchecked(error)

    def check(self, starts: Mapping[Hashable, float] | None) -> None:
        """Raises if a sample of the copy's steps, or of its first states, cannot have come from the table."""
        if not self._copies:
            return
        try:
            with _own_random_numbers(), warnings.catch_warnings():
                warnings.simplefilter("ignore")
                run = _Run(self._copies, self.moves)
                StepCheck(self.moves, starts).run(run.reset, run.step)
        except ModelError:
            raise
        except Exception as error:
            _warn_unchecked(error)

    @staticmethod
    def _choices(state: Hashable, choices: Any) -> dict[Hashable, list[Any]]:
        listed = {action: list(outcomes) for action, outcomes in _items(choices)}
        for action, outcomes in listed.items():
            if wrong := [outcome for outcome in outcomes if len(outcome) != 4]:
                raise refusal("E541", f"P[{state}][{action}] holds {wrong[0]}, not (probability, next, reward, done)")
        return listed

    def _rewarded(self, wrappers: list[Any]) -> Moves:
        moves = self.moves
        for wrapper in filter(_changes_rewards, wrappers):
            moves = {
                state: {
                    action: [(chance, to, wrapper.reward(reward), is_done) for chance, to, reward, is_done in outcomes]
                    for action, outcomes in choices.items()
                }
                for state, choices in moves.items()
            }
        return moves


def _is_a(wrapper: object, name: str) -> bool:
    """By the name of a base class, which serves Gym and Gymnasium without importing either."""
    return any(kind.__name__ == name for kind in type(wrapper).__mro__)


def _changes_rewards(wrapper: object) -> bool:
    return _is_a(wrapper, "RewardWrapper")


def _warn_unchecked(error: Exception) -> None:
    message = f"the environment's steps could not be compared with `P` ({type(error).__name__}: {error})"
    warn([caution("W541", message, "the model is what `P` lists, whatever `step` and the wrappers do")])
