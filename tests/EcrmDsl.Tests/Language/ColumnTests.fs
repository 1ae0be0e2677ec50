/// Episodes in columns against the exact values of the explored model. The two run a model by different code.
module internal EcrmDsl.Tests.ColumnTests

open System.Collections.Generic
open Expecto
open EcrmDsl
open EcrmDsl.Language
open EcrmDsl.Policies
open EcrmDsl.Studies

let private sampledOf (source: string) =
    (FileSource("model", ModelSettings(), source) :> IModelSource).Sample(ModelSettings(), Work.Default)

let private estimate (episodes: int) (model: Learning.SampledModel) (rule: DeclaredRule) =
    ValueEstimate.Of(model, rule, SimulationOptions(Episodes = episodes), Work.Default)

/// Twice a margin is passed about once in 10,000 times.
let private expectNear (found: ValueEstimate) (exact: float) (what: string) =
    expectWithin (found.High - found.Low + 1e-9 * abs exact + 1e-12) found.Value exact what

let private agrees (source: string) =
    let model, rule = modelOf source, DeclaredRule "rule"
    let policy = rule.Tabulate(model, Work.Default)
    let found = estimate 6000 (sampledOf source) rule
    let exact = Evaluation.Of(policy, model.Plan, Work.Default)
    expectNear found exact.Value "the value"
    expectAtMost (found.High - found.Low) (0.12 * abs exact.Value) "the interval's width"

    for own, other in Seq.zip found.Tracked (TrackedAmount.Of(policy, model.Objective, Work.Default)) do
        expectWithin (2.0 * own.ErrorBound + 1e-4 * abs other.Total) own.Total other.Total own.Name

    let statuses =
        Requirements.Compliance(policy, model.Objective, Work.Default).Of model.Requirements

    Expect.equal found.Requirements.Count statuses.Count "the requirements"

    for own, other in Seq.zip found.Requirements statuses do
        expectWithin (2.0 * own.Error + 1e-9) (own.Left - own.Right) (other.Left - other.Right) own.Text

let private walk =
    "state x in 0..9; start x = 4
     action stay { d ~ {-1: 0.3, 0: 0.2, 2: 0.5}; cost x * x + d; track far int(x > 6); next x = clamp(x + d, 0, 9) }
     action back { cost 12; next x ~ binomial(x, 0.4) }
     policy rule = if x > 7 then back else stay
    "

let private queue =
    "state n in 0..12; start n = 0
     action serve(speed in 1..3) {
       cost n + speed * speed; track busy int(n > 0)
       for kind in [0.5, 0.9] { at rate kind { batch ~ uniform(1..2); cost 5 * max(n + batch - 12, 0); next n = min(n + batch, 12) } }
       if n > 0 { at rate speed { track served 1; next n = n - 1 } }
     }
     policy rule = serve(clamp(n, 1, 3))
    "

let private constructs = [
    for question in
        [
            "discount 0.9"
            "horizon average\nrequire far <= 0.4 * steps"
            "horizon 7\nfinal cost 3 * x\nfinal track far x\nrequire chance(x == 9) <= 0.5\nrequire chance(total > 150) <= 0.1"
            "horizon 7\nrequire cvar(total, 0.2) <= 200\nrequire far / steps <= 0.3"
            "discount 0.9\nrisk alpha = 0.2, lambda = 0.6"
            "horizon average\nrisk alpha = 0.2, lambda = 0.6"
            "horizon 4\nfinal cost 9 * x\nrisk alpha = 0.2, lambda = 0.6"
            "discount 1\nterminal when x == 9\nfinal cost 40\nrisk alpha = 0.2, lambda = 0.6"
            "horizon 7\nrisk measure = total, alpha = 0.1, lambda = 0.5"
            "horizon 7\nrisk measure = var, alpha = 0.1"
            "horizon 7\nrisk measure = entropic, aversion = 0.02"
            "horizon 7\nrisk measure = evar, alpha = 0.3"
        ] do
        question.Replace('\n', ';'), walk + question
    "rates under the average", queue + "horizon average"
    "rates under a discount", queue + "discount 0.8"
    "rates until the end", queue + "discount 1\nterminal when n >= 4\nfinal cost 7"
    "a cycle that never settles",
    "horizon average; state t in 0..6; start t = 0
     action go { cost t * t; next t = (t + 1) % 7 }
     policy rule = go"
    "two recurrent classes, and a slow start",
    "horizon average; state x in 0..2; start x = 0
     action go { cost [50, 10, 14][x]; if x == 0 { next x ~ {0: 0.998, 1: 0.0005, 2: 0.0015} } }
     policy rule = go"
    "vars, and loops whose length varies",
    "discount 0.8; state n in 0..5; start n = 3
     action go {
       var alive = 0; var a = 1; var b = 2.5
       for i in 1..n { lives ~ bernoulli(0.7); if lives { alive = alive + 1; let c = a; a = floor(b); b = c + i } }
       for i in 0..1 { for j in i..n { hit ~ bernoulli(0.2); cost int(hit) * j } }
       cost a + b
       born ~ poisson(1)
       next n = min(alive + born, 5)
     }
     policy rule = go"
    "arrays, with indices that vary",
    "discount 0.9; state w[3] in 0..3; start w = [0, 1, 2]
     let worst = argmax(w)
     let above(limit) = sum(1 for x in w if x > limit)
     action fix(which in 0..2) when w[which] > 0 { cost 2 + w[which] + above(1); next w[which] = 0 }
     action run {
       cost sorted(w)[1] + min(x for x in w if x >= min(w)) + int(any(w[i + 1] > 1 for i in 0..1)) + int(all(x < 2 for x in w))
       i ~ uniform(0..2)
       next w = [min(w[j] + int(j == i), 3) for j in 0..2]
     }
     policy rule = if max(w) == 3 then fix(worst) else run"
    "labels, lookups, bools, a coin and `stop`",
    "discount 1; state mood in {calm, wild, mad}; state armed in bool; start armed = false, mood ~ {calm: 0.5, wild: 0.5}
     let fee = [calm: 1, wild: 2.5, mad: 7]
     action act(how in {soft, hard}, twice in bool) {
       reward fee[mood] * (if how == hard then 2 else 1) - int(twice)
       ends ~ bernoulli(if armed and mood in [wild, mad] then 0.4 else 0.1)
       if ends { stop }
       next armed = twice != armed
       next mood ~ if how == soft then {calm: 0.6, mood: rest} else {mad: 0.5, wild: 0.5}
     }
     policy rule = if mood == mad then act(soft, true) else {act(hard, armed): 0.3, act(soft, false): 0.7}"
    "grids, real arguments and the time",
    "horizon 6; state level in 0..4 by 0.5; start level = 2
     action draw(share in 0..1 by 0.25) {
       gain ~ lognormal(0, 0.3, 5)
       reward sqrt(share * level + time)
       next level = clamp((1 - share) * level * gain + 0.3, 0, 4)
     }
     policy rule = draw(if time > 3 then 0.75 else floor(level) / 8 * 2 - (if level == 4 then 0.5 else 0))"
    "arguments that are lists, in domains that vary",
    "discount 0.85; state s in 1..4; start s = 1
     action send(loads in [[k, s - k] for k in 0..s], extra in [s, 2 * s]) { cost loads[0] * 3 + loads[1] + extra; next s ~ uniform(1..min(loads[0] + 2, 4)) }
     policy rule = send([s - 1, 1], if s > 2 then s else 2 * s)"
    "wide ranges, and a start anywhere",
    "horizon 3; state big in 0..9000
     let half(n) = floor(n / 2)
     action go(cut in 0..min(big, 2)) { lost ~ binomial(min(big, 3), 1 / (1 + big / 3000)); cost big % 7 + abs(big - 4500) / 100; next big = half(big - cut) + lost }
     policy rule = go(min(big % 3, big))"
]

/// Each has a fault that the rule meets.
let private faulty = [
    "action go { next x = x + 1 }"
    "action go { cost 1 / (3 - x); next x = min(x + 1, 5) }"
    "action go { cost [1, 2, 3][x]; next x = min(x + 1, 5) }"
    "action go { assert x < 2; next x = x + 1 }"
    "action go { next x = 1; if x == 1 { next x = 2 } }"
    "action go { for i in 0..x { next x = 1 } }"
    "action go when x < 3 { next x = x + 1 }\naction other { cost 1 }"
    "action go { cost clamp(1, x, 2); next x = min(x + 1, 5) }"
]

/// The optimal policy's first action in each state, by names alone.
let private namedOptimum (model: Sources.Model) =
    let mdp, policy = model.Mdp, (solve model).Policy
    let actions = Dictionary<string, string>()

    for state in 0 .. mdp.StateCount - 1 do
        if not (mdp.IsTerminal state) then
            let decisions =
                policy.Decisions(policy.FirstStepRule(state, mdp.EarliestTime state)).ToArray()

            actions[mdp.StateName state] <- mdp.ActionName decisions[0].Choice

    DeclaredRule("optimum", Code = Sources.NamingRule.Of(fun seen -> actions[seen.Name]))

[<Tests>]
let tests =
    testList "columns" [
        for name, source in constructs do
            test $"agree with the explored model: {name}" { agrees source }

        for body in faulty do
            test $"word a fault as exploring does: {body}" {
                let source = $"discount 0.9\nstate x in 0..5\nstart x = 0\n{body}\npolicy rule = go"

                let explored =
                    refusal (fun () -> DeclaredRule("rule").Tabulate(modelOf source, Work.Default))

                let sampled =
                    refusal (fun () -> estimate 200 (sampledOf source) (DeclaredRule "rule"))

                Expect.equal (sampled.Code, sampled.Message) (explored.Code, explored.Message) "the fault"
            }

        for name in
            [
                "admission"
                "airline"
                "blackjack"
                "cliffwalk"
                "drawdown"
                "frozenlake"
                "job-search"
                "maintenance"
                "platelets"
                "put"
                "reservoir"
                "salmon"
                "secretary"
                "sick-sicker"
                "taxicab"
                "trial"
            ] do
            test $"run the example {name} under a function" {
                let settings =
                    ModelSettings(Lambda = 0.0, Measure = RiskMeasure.Step, Requirements = [| "none" |])

                let source = FileSource(Repository.example name, settings, null) :> IModelSource
                let model = source.Load(settings, Work.Default)
                let rule = namedOptimum model

                let exact =
                    Evaluation.Of(rule.Tabulate(model, Work.Default), model.Plan, Work.Default)

                expectNear (estimate 500 (source.Sample(settings, Work.Default)) rule) exact.Value name
            }
    ]
