"""An environment is solved only if its steps are those of its table."""

import random
import threading

import ecrm
import numpy as np
import pytest

gym = pytest.importorskip("gymnasium")

pytestmark = pytest.mark.filterwarnings("error::ecrm.ModelWarning")


def make(name, **options):
    return gym.make(next(known for known in gym.registry if known.startswith(name)), **options)


def optimum(env, reward=lambda amount: amount):
    """The value at the discount 0.9, by value iteration on `P`."""
    table, values = env.unwrapped.P, np.zeros(len(env.unwrapped.P))
    for _ in range(300):
        values = np.array(
            [
                max(
                    sum(p * (reward(r) + (0 if done else 0.9 * values[to])) for p, to, r, done in listed)
                    for listed in table[state].values()
                )
                for state in range(len(table))
            ]
        )
    return values @ env.unwrapped.initial_state_distrib


class GoalBonus(gym.Wrapper):
    def step(self, action):
        state, reward, *rest = self.env.step(action)
        return state, 10 * reward, *rest


class Sticky(gym.Wrapper):
    """It only changes how often the lake's own outcomes occur."""

    def step(self, action):
        before = self.unwrapped.s
        first = self.env.step(action)
        if first[0] == before or random.random() < 0.1:
            return first
        self.unwrapped.s = before
        return self.env.step(action)


class Mirrored(gym.ActionWrapper):
    def action(self, action):
        return 3 - action


class LateStart(gym.Wrapper):
    def reset(self, **options):
        self.env.reset(**options)
        return self.env.step(1)[0], {}


class Noisy(gym.RewardWrapper):
    def reward(self, reward):
        return reward + np.random.normal()


def test_reward_wrappers_are_applied_from_the_inside_out():
    lake = make("FrozenLake-v1")
    env = gym.wrappers.ClipReward(gym.wrappers.TransformReward(lake, lambda reward: 5 * reward - 0.01), -1, 3)
    expected = optimum(lake, lambda reward: min(5 * reward - 0.01, 3))
    assert ecrm.from_gymnasium(env).solve(discount=0.9).value == pytest.approx(expected)


@pytest.mark.parametrize(
    ("wrap", "words"),
    [
        (lambda: make("Taxi", fickle_passenger=True), "but `P` lists"),
        (lambda: make("Taxi", fickle_passenger=True).unwrapped, "but `P` lists"),
        (lambda: GoalBonus(make("FrozenLake8x8")), "reward 10"),
        (lambda: gym.wrappers.NormalizeReward(make("CliffWalking-v1")), "but `P` lists"),
        (lambda: Noisy(make("FrozenLake-v1")), "but `P` lists"),
        (lambda: Mirrored(make("CliffWalking-v1")), "but `P` lists"),
        (lambda: Sticky(make("FrozenLake-v1", desc=["SG"])), "the probability"),
        (lambda: LateStart(make("FrozenLake-v1", is_slippery=False)), "episodes began in state 4"),
    ],
)
def test_an_environment_that_departs_from_its_table_is_refused(wrap, words):
    with pytest.raises(ecrm.ModelError, match=f"does not follow its table.*{words}"):
        ecrm.from_gymnasium(wrap())


@pytest.mark.parametrize(
    "wrap",
    [
        lambda: make("FrozenLake8x8"),
        lambda: make("CliffWalkingSlippery"),
        lambda: make("FrozenLake-v1", render_mode="human"),
        lambda: gym.wrappers.FlattenObservation(make("FrozenLake-v1", max_episode_steps=5)),
        lambda: gym.wrappers.RecordEpisodeStatistics(gym.wrappers.Autoreset(make("FrozenLake-v1"))),
    ],
)
def test_wrappers_that_change_no_step_pass(wrap):
    env = wrap()
    assert ecrm.from_gymnasium(env).solve(discount=0.9).value == pytest.approx(optimum(env))


def test_the_users_environment_and_random_numbers_are_left_alone():
    def episode(interruption):
        env = make("Taxi", is_rainy=True)
        env.reset(seed=3)
        random.seed(4)
        np.random.seed(5)
        interruption(env)
        return [env.step(time % 4)[:4] for time in range(200)], random.random(), np.random.random()

    assert episode(ecrm.from_gymnasium) == episode(lambda env: None)


def test_an_environment_that_cannot_be_copied_is_warned_of():
    locked, patched = make("FrozenLake-v1"), make("FrozenLake-v1").unwrapped
    locked.unwrapped.lock = threading.Lock()
    step = patched.step
    patched.step = lambda action: step(action)
    for env in (locked, patched):
        with pytest.warns(ecrm.ModelWarning, match="W541.*could not be compared"):
            assert ecrm.from_gymnasium(env).solve(discount=0.9).value == pytest.approx(optimum(env))
    with pytest.raises(ecrm.ModelError, match="TransformReward changes the rewards"):
        ecrm.from_gymnasium(gym.wrappers.TransformReward(locked, abs))
