"""The objects within a result, for editors and checkers. A number that is not finite is None, as in the JSON."""

from typing import Any

from ._actions import Action
from ._records import ByName, Record, Records


class Seconds(Record):
    build: float
    solve: float
    explain: float


class Tracked(Record):
    total: float
    per_step: float
    margin: float


class Requirement(Record):
    text: str
    left: float
    right: float
    met: bool
    price: float | None
    margin: float
    each_step: bool
    broken_at: int


class Deterministic(Record):
    value: float
    loss: float


class Observation(Record):
    state: str
    action: str
    count: int
    done: ByName[float]


class Caution(Record):
    cost: float
    gain: float
    error_bound: float
    neutral_value: float
    neutral_expected: float


class Ties(Record):
    states: int
    state: str
    action: Action | Any


class Coarse(Record):
    value: float | None
    error_bound: float | None
    obstacle: str
    grids: ByName[float]
    slices: list[str]


class Ordinary(Record):
    nominal: float
    value: float


class Optimal(Record):
    error_bound: float
    expected: float
    nominal: float
    first_action: Action | Any
    tracked: ByName[Tracked]


class UnitAction(Record):
    unit: str
    state: str
    action: Action
    count: int
    probability: float
    priority: float


class Rank(Record):
    unit: str
    state: str
    action: Action
    priority: float


class NamedValue(Record):
    name: str
    value: float


class Lot(Record):
    step: int
    probability: float


class PolicyStep(Record):
    step: int
    action: Action | Any
    next: ByName[int]
    draw: Records[Lot]


class PolicySize(Record):
    steps: int
    value: float
    loss: float


class Structure(Record):
    combinations: int
    by_time: bool
    stages: int
    time_changes: list[str]


class Worth:
    """A policy's figures: an exact `value`, or a `sampled_value`."""

    value: float
    error_bound: float
    sampled_value: float
    confidence_interval: list[float]
    expected: float
    reached_states: int
    sampled_episodes: int
    episode_steps: int
    requirements: Records[Requirement]
    tracked: ByName[Tracked]


class Compared(Record, Worth):
    name: str
    values: ByName[float]
    error_bounds: ByName[float]
    best: list[str]


class LossMap(Record):
    parameters: list[str]
    values: list[list[Any]]
    losses: list[list[float | None]]
    shares: list[list[float | None]]


class Tuned(Worth):
    name: str
    call: str
    line: str
    exhaustive: bool
    chosen_exactly: bool
    candidates: float
    tried: int
    tried_exactly: int
    left_out: int
    left_out_because: ByName[int]
    infeasible: int
    optimum: float
    bound: float
    gap: float
    near: ByName[list[Any]]
    map: LossMap


class TunedRule(Record, Tuned):
    best: ByName[Any]


class Point(Record):
    against: float
    value: float
    price: float | None
    policy: ByName[Any]


class Placed(Record):
    name: str
    status: str
    ratio: float | None
    against: float | None
    value: float | None
    requirements: Records[Requirement]


class Swing(Record):
    name: str
    stated: float
    low: float
    high: float
    value_low: float | None
    value_high: float | None
    kept_low: float | None
    kept_high: float | None
    holds_from: float | None
    holds_to: float | None
    limit_low: str
    limit_high: str
    loss_low: float | None
    loss_high: float | None


class Spread(Record):
    mean: float
    standard_error: float
    quantiles: ByName[float]


class Odds(Record):
    name: str
    mean: float | None
    chance_best: float
    chance_followed: float


class ChanceMet(Record):
    text: str
    chance_met: float


class Samples(Record):
    count: int
    seed: int
    invalid: int
    infeasible: int
    unusable: int
    value: Spread | Any
    kept: Spread | Any
    policies: Records[Odds]
    requirements: Records[ChanceMet]
    evpi: float | None
    evpi_baseline: str | None
    mean_loss: float | None


class Curve(Record):
    name: str
    chance_best: list[float]


class Acceptability(Record):
    parameter: str
    values: list[Any]
    policies: Records[Curve]


class Length(Record):
    mean: float
    max: int
    cut: int
    mean_time: float


class Sample(Record):
    mean: float
    confidence_interval: list[float] | Any
    var: float
    cvar: float
    min: float
    max: float
    quantiles: ByName[float]


class Histogram(Record):
    edges: list[float]
    shares: list[float]
    discrete: bool


class Runs(Record):
    episodes: int
    length: Length
    total: Sample
    step: Sample
    histogram: Histogram


class Law(Record):
    time: int
    shares: ByName[float]
    mean: float
    quantiles: list[float]


class Rule(Record):
    policy: str
    value: float
    loss: float
    error_bound: float
    requirements: Records[Requirement]


class PathStep(Record):
    state: ByName[Any]
    action: Action


class Counterexample(Record):
    reason: str
    parameters: ByName[Any]
    state: ByName[Any]
    action: Action
    path: Records[PathStep]
    before: "Counterexample"


class Claim(Record):
    name: str
    claim: str
    holds: bool
    proven: bool
    can_fail: bool
    summary: str
    counterexample: Counterexample


class Guarantee(Record):
    name: str
    passed: bool
    can_fail: bool
    claim: str
    observed: float | None
    bound: float | None
    setting: str
    why_empty: str


class Suggestion(Record):
    declaration: str
    proven: bool
    summary: str


class LearningRun(Record):
    seed: int
    value: float
    simulated_mean: float


class WarmStart(Record):
    policy: str
    value: float
    kept: bool
    confidence_interval: list[float]


class Curves(Record):
    learner: str
    tau: float
    values: list[float]
    episodes_to_optimum: float | None
    mean: float
    successes: int


class TradeOff(Record):
    lam: float
    expected: float
    tail: float
    error_bound: float
