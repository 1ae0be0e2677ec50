"""The fields of each command's JSON, for editors and checkers. A test holds them to real results.

Which of them a result has depends on the model and the options, and one that it lacks raises AttributeError.
"""

from typing import Any, Literal

from . import _record_fields as parts
from ._actions import Action
from ._records import ByName, Records


class ResultFields:
    value: float
    error_bound: float
    sense: Literal["cost", "reward"]
    discount: float
    alpha: float
    lam: float
    horizon: int | Literal["infinite", "average"]
    measure: str
    aversion: float
    radius: float
    confidence: float
    states: int
    choices: int
    transitions: int
    units: int
    kinds: int
    seconds: parts.Seconds


class _PolicyFields:
    """About one policy."""

    expected: float
    first_action: Action | Any
    converged: bool
    sampled_value: float
    confidence_interval: list[float]
    episodes: int
    hidden: list[str]
    nominal: float
    logged: float
    logged_nominal: float
    observations: Records[parts.Observation]


class _AmountFields:
    tracked: ByName[parts.Tracked]
    requirements: Records[parts.Requirement]


class _OptimumFields(_PolicyFields):
    """About the best policy, of one process, a fleet or a model with hidden states."""

    unconstrained: float
    tosses_coins: bool
    deterministic: parts.Deterministic | Any
    caution: parts.Caution
    ties: parts.Ties
    coarse: parts.Coarse
    ordinary: parts.Ordinary
    unseen_chance: float
    iterations: int
    tolerance: float
    output: str
    tuning: ByName[Any]
    method: str
    bound: float
    gap: float
    now: Records[parts.UnitAction]
    ranking: Records[parts.Rank]
    beliefs: int
    declared: Records[parts.NamedValue]
    fully_seen: float
    worth_of_seeing: float
    step_count: int
    steps: Records[parts.PolicyStep]
    thresholds: ByName[Any]
    sizes: Records[parts.PolicySize]


class SolutionFields(_OptimumFields):
    discretization_bound: float
    regularization_bound: float
    property: str
    infinite: bool
    holds: bool | None
    why_no_policy: list[str]
    points: Records[parts.Point]
    properties: Records[ByName[Any]]


class CheckFields:
    amounts: list[float]
    hidden: list[str]
    property: str
    required: list[str]
    declared: list[str]
    tunable: list[str]
    listed_because: str
    structure: parts.Structure
    method: str


class EvaluationFields(_PolicyFields, _AmountFields):
    iterations: int
    optimum: float
    gap: float
    gap_bound: float
    bound: float
    best_found: float
    simulated_mean: float
    reached_states: int
    sampled_episodes: int
    episode_steps: int
    optimal: parts.Optimal
    property: str
    infinite: bool


class TuningFields(parts.Tuned):
    rules: Records[parts.TunedRule]


class ComparisonFields:
    policies: Records[parts.Compared]


class FrontierFields:
    against: str
    gain: str | None
    points: Records[parts.Point]
    converged: bool
    convex: bool
    policies: Records[parts.Placed]
    at: parts.Point


class SensitivityFields:
    today: str
    parameters: Records[parts.Swing]
    samples: parts.Samples | Any
    acceptability: parts.Acceptability


class SimulationFields(_AmountFields):
    episodes: int
    steps: int
    seed: int
    length: parts.Length
    total: parts.Sample
    step: parts.Sample
    trace: list[list[dict[str, Any]]]
    sampled_value: float
    histogram: parts.Histogram
    memory: list[str]


class ForecastFields:
    of: str
    steps: Records[parts.Law]
    long_run: parts.Law
    episodes: int
    margin: float


class SimplificationFields(_AmountFields):
    table_value: float
    table_error_bound: float
    table_loss: float
    rules: Records[parts.Rule]
    table_requirements: Records[parts.Requirement]
    loss: float
    optimum: float
    bound: float
    expected: float
    first_action: Action | Any
    hidden: list[str]
    steps: Records[parts.PolicyStep]
    sizes: Records[parts.PolicySize]


class SweepFields:
    points: int
    resumed: int
    failed: int
    explorations: int
    rows: Records[ByName[Any]]


class ReportFields(_OptimumFields, _AmountFields):
    properties: Records[parts.Claim]
    seed: int
    rules: Records[parts.Rule]
    policies: Records[parts.Compared]
    trade_offs: Records[parts.TradeOff]
    cautious_runs: parts.Runs
    neutral_runs: parts.Runs
    frontier: ByName[Any]
    sensitivity: ByName[Any]


class VerificationFields:
    passed: bool
    properties: Records[parts.Claim]
    checks: Records[parts.Guarantee]
    suggestions: Records[parts.Suggestion]


class LearningFields:
    method: str
    plain: bool
    rollouts: bool
    from_: parts.WarmStart
    simulated_mean: float
    sampled_value: float
    confidence_interval: list[float]
    learned: float
    expected: float
    optimum: float
    episodes: int
    samples: int
    iterations: int
    tau: float
    delta: float
    error: float
    policy_error: float
    bound: float
    runs: Records[parts.LearningRun]
    simulation: parts.Runs
    series: Records[parts.Curves]


class ExportFields:
    output: str
    solve_with: list[str]
