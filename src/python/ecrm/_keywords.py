"""The options that each method and loader takes as keywords, for editors and checkers. None leaves one out.

A test holds them to the library's own lists. What a signature names itself is not repeated here.
"""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, TypedDict

import numpy as np

Whole = int | np.integer[Any] | None
Number = float | np.floating[Any] | Whole
Switch = bool | np.bool_ | None
Text = str | None
Texts = str | Sequence[str] | None
Path = str | os.PathLike[str] | None
Cuts = Whole | str | Iterable[Number]


class _Settings(TypedDict, total=False):
    discount: Number
    alpha: Number
    lam: Number
    horizon: Whole | Literal["average", "infinite"]
    measure: Literal["step", "total", "nested", "var", "entropic", "evar"] | None
    aversion: Number
    radius: Number
    confidence: Number
    require: Texts
    refine: Whole
    relax: Switch
    property: str | Whole
    properties: Path
    terminal: Any
    unseen: Literal["drop", "refuse"] | None
    dates: Literal["day-first", "month-first", "year-first", "month-year", "numbers", "signed", "unsigned"] | None
    missing: str | Number | Sequence[str | Number]
    bins: Mapping[str, Cuts] | Cuts
    normalize: Switch
    outcome: str | Whole
    columns: Mapping[str, str] | Texts
    amounts: Any
    sheet: Text
    encoding: Text
    decimal: Literal["point", "comma"] | None
    limit: Mapping[str, Number] | Texts


class _Params(TypedDict, total=False):
    params: Mapping[str, Any] | None


class _Log(TypedDict, total=False):
    log: Switch


class _Layout(TypedDict, total=False):
    start: Any
    axes: Texts


class LoadOptions(_Settings, _Log, _Layout):
    """For `load` and `parse`."""


class FrameOptions(_Settings, _Params, _Layout):
    """For `from_frame`."""


class ArrayOptions(_Settings, _Params, _Log):
    """For `from_arrays`."""


class FunctionOptions(_Settings, _Params, _Log, total=False):
    axes: Texts


class ModelOptions(_Settings, _Params, _Log, _Layout):
    """All that says how a model is read, and what is asked of it."""


class RunOptions(ModelOptions, total=False):
    threads: Whole
    explain: Switch


class _Paper(TypedDict, total=False):
    grid: Whole
    thresholds: str | Number | Iterable[Number]
    tau: Number
    beta: Number
    kappa1: Number
    kappa2: Number
    iterations: Whole
    noise: Number
    unproven: Switch


class _Episodes(TypedDict, total=False):
    episodes: Whole
    seed: Whole


class _Learner(_Episodes, total=False):
    method: Literal["npg", "pg", "sampled"] | None
    plain: Switch
    rate: Number
    damping: Number
    width: Whole


class _Resumable(TypedDict, total=False):
    output: Path
    restart: Switch


class _Rivals(TypedDict, total=False):
    seed: Whole
    among: Literal["all", "declared"] | None
    over: Mapping[str, str | Iterable[Any]] | Text


class SolveOptions(RunOptions, _Paper, _Episodes, total=False):
    output: Path
    where: Text
    deterministic: Switch
    tolerance: Number
    seconds: Number
    trace: Path


class EvaluateOptions(RunOptions, _Episodes, total=False):
    optimum: Switch


class TuneOptions(RunOptions, _Episodes, _Resumable, total=False):
    method: Literal["exact", "sampled"] | None
    candidates: Whole
    optimum: Switch


class CompareOptions(RunOptions, total=False):
    policy: Any


class FrontierOptions(RunOptions, total=False):
    gain: Text
    tolerance: Number
    output: Path
    at: Number
    save: Path


class SensitivityOptions(RunOptions, _Rivals, _Resumable, total=False):
    range: Mapping[str, str | Iterable[Number]] | Texts
    samples: Whole
    resample: Switch


class SimulateOptions(RunOptions, _Episodes, total=False):
    deterministic: Switch
    steps: Whole
    trace: Whole | Path


class ForecastOptions(RunOptions, _Episodes, total=False):
    steps: Whole
    output: Path


class SimplifyOptions(RunOptions, total=False):
    output: Path
    steps: Whole


class SweepOptions(RunOptions, _Paper, _Learner, _Resumable, total=False):
    policy: Any
    tolerance: Number
    deterministic: Switch


class ReportOptions(RunOptions, _Rivals, total=False):
    deterministic: Switch


class VerifyOptions(RunOptions, _Paper, total=False):
    suggest: Switch
    draws: Whole
    seed: Whole
    only: Literal["properties", "guarantees"] | None


class LearnOptions(RunOptions, _Learner, total=False):
    runs: Whole
    from_: Text
    tau: Number
    rollouts: Switch
    samples: Whole
    iterations: Whole
    output: Path
    trace: Path
    experiment: Path
