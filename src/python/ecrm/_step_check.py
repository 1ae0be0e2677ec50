"""Compares a sample of an environment's steps with the table that is meant to describe them.

Episodes begin as the environment begins them, so no step is taken from a state that it could not be in. In the first
half of the sample the actions lead towards outcomes that have not been seen yet, by real-time dynamic programming on
the table, since a random walk would seldom meet a distant goal. In the second half they take turns.

A step fails if the table does not list it. A frequency fails by the Chernoff bound: n draws give a share as far out as
q, of an outcome with the probability p, at most exp(-n KL(q, p)) of the time.
"""

import math
import random
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Mapping
from typing import Any

from ._errors import ModelError, refusal

Moves = dict[Hashable, dict[Hashable, list[Any]]]

# The next state, the reward, whether the episode has ended, and whether it has been cut off.
Step = Callable[[Hashable], tuple[Hashable, float, bool, bool]]

STEPS_PER_OUTCOME = 20
LEAST_STEPS = 4_000
MOST_STEPS = 20_000
LONGEST_EPISODE = 1_000

# The outcomes that each half may read in all, which bounds the time for a dense table.
MOST_READ = 1_000_000

# The discount on outcomes that have not been seen, and the share of actions that are taken at random.
DISCOUNT = 0.95
RANDOM_SHARE = 0.1

# The least n KL(q, p) that fails. A faithful environment reaches it with a probability below 1e-10 for each outcome.
SURPRISE = 25


def _divergence(share: float, probability: float) -> float:
    """KL(q, p) between two coins."""
    pairs = ((share, probability), (1 - share, 1 - probability))
    return sum(q * math.log(q / max(p, 1e-300)) for q, p in pairs if q > 0)


def _departure(message: str) -> ModelError:
    return refusal(
        "E541",
        f"the environment does not follow its table: {message}",
        "a wrapper or an option changes its steps; go without that, or describe the process with from_function",
    )


class StepCheck:
    def __init__(self, moves: Moves, starts: Mapping[Hashable, float] | None) -> None:
        self._moves, self._starts = moves, starts
        self._random = random.Random(0)
        self._first_states: Counter[Hashable] = Counter()
        self._tries: Counter[tuple[Hashable, Hashable]] = Counter()

        # For each state and action, how often each of its outcomes was seen, by their positions.
        self._seen: defaultdict[tuple[Hashable, Hashable], Counter[int]] = defaultdict(Counter)

        # For each state, an optimistic estimate of the discounted chance of meeting an outcome that was not seen yet.
        self._novelty: defaultdict[Hashable, float] = defaultdict(lambda: 1.0)
        self._read = 0

    def run(self, reset: Callable[[], Hashable], step: Step) -> None:
        size = sum(len(outcomes) for choices in self._moves.values() for outcomes in choices.values())
        for choose in (self._most_novel, self._least_tried):
            left = min(max(STEPS_PER_OUTCOME * size, LEAST_STEPS), MOST_STEPS) // 2
            self._read = 0
            while left > 0 and self._read < MOST_READ:
                state = reset()
                self._first_states[state] += 1
                left -= max(1, self._episode(state, choose, step, min(left, LONGEST_EPISODE)))
        self._check_starts()
        for state, action in self._tries:
            self._check_shares(state, action)

    def _episode(self, state: Hashable, choose: Callable[[Hashable], Hashable], step: Step, most: int) -> int:
        """Gives the number of steps taken."""
        for taken in range(most):
            if not any(self._moves[state].values()) or self._read >= MOST_READ:
                return taken
            action = choose(state)
            self._read += len(self._moves[state][action])
            following, reward, is_done, is_cut = step(action)
            matches = self._matches(state, action, following, reward, is_done)
            if not matches:
                gave = f"next state {following}, reward {reward:g}, done {is_done}"
                listed = ", ".join(
                    f"({p:.3g}, {to}, {r:g}, {done})" for p, to, r, done in self._moves[state][action][:6]
                )
                raise _departure(f"action {action} in state {state} gave ({gave}), but `P` lists {listed}")
            self._seen[state, action].update(matches)
            self._tries[state, action] += 1
            if is_done or is_cut:
                return taken + 1
            state = following
        return most

    def _least_tried(self, state: Hashable) -> Hashable:
        actions = [action for action, outcomes in self._moves[state].items() if outcomes]
        self._read += len(actions)
        return min(actions, key=lambda action: (self._tries[state, action], self._random.random()))

    def _most_novel(self, state: Hashable) -> Hashable:
        scores = {}
        for action, outcomes in self._moves[state].items():
            seen = self._seen[state, action]
            self._read += len(outcomes)
            if outcomes:
                scores[action] = sum(
                    probability * (1 if position not in seen else 0 if is_done else DISCOUNT * self._novelty[following])
                    for position, (probability, following, _, is_done) in enumerate(outcomes)
                )
        self._novelty[state] = max(scores.values())
        is_random = self._random.random() < RANDOM_SHARE
        return self._random.choice([one for one, score in scores.items() if is_random or score >= self._novelty[state]])

    def _matches(
        self, state: Hashable, action: Hashable, following: Hashable, reward: float, is_done: bool
    ) -> list[int]:
        """The positions of the outcomes that a step may have been. Rewards may have passed through 32 bits."""
        return [
            position
            for position, outcome in enumerate(self._moves[state][action])
            if outcome[0] > 0
            and outcome[1] == following
            and math.isclose(outcome[2], reward, rel_tol=1e-6, abs_tol=1e-12)
            and (bool(outcome[3]) == is_done or self._is_absorbing(following))
        ]

    def _is_absorbing(self, state: Hashable) -> bool:
        """Whether nothing more can happen there, so that it does not matter whether the episode is said to end."""
        outcomes = [outcome for listed in self._moves[state].values() for outcome in listed if outcome[0] > 0]
        return all(following == state and reward == 0 for _, following, reward, _ in outcomes)

    def _check_starts(self) -> None:
        if self._starts is None:
            return
        episodes = self._first_states.total()
        for state in {**self._first_states, **self._starts}:
            count, probability = self._first_states[state], float(self._starts.get(state, 0))
            if episodes * _divergence(count / episodes, probability) > SURPRISE:
                raise _departure(
                    f"{count} of {episodes} episodes began in state {state}, "
                    f"but `initial_state_distrib` gives it the probability {probability:.3g}"
                )

    def _check_shares(self, state: Hashable, action: Hashable) -> None:
        outcomes, seen = self._moves[state][action], self._seen[state, action]
        tries, total = self._tries[state, action], sum(outcome[0] for outcome in outcomes)
        for position in seen:
            _, following, reward, is_done = outcomes[position]
            alike = self._matches(state, action, following, reward, bool(is_done))
            probability = sum(outcomes[one][0] for one in alike) / total
            if tries * _divergence(seen[position] / tries, probability) > SURPRISE:
                raise _departure(
                    f"action {action} in state {state} led to state {following} in {seen[position]} of {tries} steps, "
                    f"but `P` gives that the probability {probability:.3g}"
                )
