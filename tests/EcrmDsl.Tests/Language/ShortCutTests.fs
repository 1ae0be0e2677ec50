/// The explorer's fast ways must give what its plain way gives.
module internal EcrmDsl.Tests.ShortCutTests

open System.Collections.Generic
open Expecto
open EcrmDsl
open EcrmDsl.Models
open EcrmDsl.Processes

let private contents (mdp: Mdp) = [
    for choice in 0 .. mdp.ChoiceCount - 1 ->
        mdp.StateName(mdp.StateOf choice),
        mdp.ActionName choice,
        Array.map mdp.StateName (mdp.Rows.Values(mdp.RowOf[choice]).ToArray()),
        mdp.Rows.Probabilities(mdp.RowOf[choice]).ToArray(),
        mdp.Costs.Values(mdp.CostsOf[choice]).ToArray(),
        mdp.Costs.Probabilities(mdp.CostsOf[choice]).ToArray()
]

let private drawing (body: string) =
    $"discount 0.9\nstate x in 0..30\naction a(k in 1..3) {{\n d ~ uniform(0..700)\n{body}\n}}"

/// Inside a branch, steps run path by path.
let private byPath (body: string) = drawing $"if d >= 0 {{\n{body}\n}}"

let private withStates (most: int64) =
    ModelSettings(Limits = Limits(Dictionary(dict [ "states", most ])))

[<Tests>]
let tests =
    testList "short cuts in exploring" [
        for reads, shape in
            [
                "the time", "1 + (time * 3) % 4"
                "one variable", "1 + (x * 3) % 4"
                "an array", "1 + (y[0] + 2 * y[1]) % 4"
                "all of them", "1 + (time + x + sum(y)) % 4"
            ] do
            test $"a `let` and a law that read {reads} give what they give when written out" {
                let model (definition: string) (weight: string) =
                    $"horizon 5\nstate x in 0..3\nstate y[2] in 0..2\nstart x = 0, y = 0\n{definition}
                      action a(k in 0..1) {{
                        d ~ binomial(2, {weight} / 5)
                        cost {weight} * d + k
                        next x = (x + d) %% 4
                        next y[k] ~ uniform(0..min(2, {weight}))
                      }}"

                // What reads the argument is worked out every time.
                let plain = modelOf (model "" $"({shape} + 0 * k)")
                let short = modelOf (model $"let weight = {shape}" "weight")
                Expect.equal (contents short.Mdp) (contents plain.Mdp) "the model"
            }

        test "a remembered `let` counts against the limit on work at each mention" {
            let source (mentions: int) =
                $"discount 0.9\nstate x in 0..1\nlet heavy = sum((i + x) %% 2 for i in 1..1000)\naction a {{ cost sum(heavy for i in 1..{mentions}) }}"

            let settings = ModelSettings(Limits = Limits(Dictionary(dict [ "work", 50_000L ])))
            Expect.equal (modelWith settings (source 5)).Mdp.StateCount 2 "a few mentions"
            Expect.equal (refusal (fun () -> modelWith settings (source 100))).Code "E430" "many"
        }
        for body in
            [
                "let s = min(x + k, d)\nreward 8 * s\ncost 0.5 * (x + k - s)\nnext x = min(x + k - s, 30)"
                "cost max(d / 7, x * 1.5) - min(0.25 * d, k)"
                "cost (d - 300) * (d - x) + d % 3"
                "var t = d * 3000000000\nt = t + x\ncost t\nnext x = t % 31"
                "let big = d > x\ncost if big then d else -d\nif big { next x = 0 }"
                "cost 0 * (0 - d)\ncost x"
            ] do
            test $"a draw's values in columns: {body}" {
                Expect.equal (contents (modelOf (drawing body)).Mdp) (contents (modelOf (byPath body)).Mdp) "the model"
            }

        for body in [ "cost 1 / (d - 600)"; "cost d * 9000000000000000000"; "cost d * 1e99" ] do
            test $"a fault in one lane is reported as on its path: {body}" {
                let said source =
                    refusal (fun () -> modelOf source)
                    |> fun fault -> fault.Code, fault.Message, List.ofSeq fault.Notes

                Expect.equal (said (drawing body)) (said (byPath body)) "the diagnostic"
            }

        test "independent parts multiply, also where only some outcomes set a cell" {
            let mdp =
                (modelOf
                    """discount 0.9
                       state w[3] in 0..1
                       start w = 0
                       action a { cost 1; for i in 0..2 { hit ~ bernoulli((i + 1) / 10); if hit { next w[i] = 1 } } }""")
                    .Mdp

            let chance (from: string) (target: string) =
                contents mdp
                |> List.pick (fun (state, _, next, chances, _, _) ->
                    if state = from then
                        Some chances[Array.findIndex ((=) target) next]
                    else
                        None)

            expectWithin 1e-15 (chance "w=[0, 0, 0]" "w=[1, 0, 1]") (0.1 * 0.8 * 0.3) "from the start"
            expectWithin 1e-15 (chance "w=[1, 0, 1]" "w=[1, 1, 1]") 0.2 "where two parts change nothing"
        }

        test "two independent parts may not set one cell" {
            let fault =
                refusal (fun () ->
                    modelOf
                        """discount 0.9
                           state x in 0..2
                           action a { cost 1; p ~ uniform(0..1); if p == 1 { next x = 1 }; q ~ uniform(0..1); if q == 1 { next x = 2 } }""")

            expectMentions [ "twice"; "p=1"; "q=1" ] (string fault)
        }

        for step in
            [
                "next n = n + 1"
                "d ~ poisson(2); next n = n + d"
                "up ~ bernoulli(0.01); next n = if up then n + 1 else 0"
            ] do
            test $"a counter that only grows is refused long before it is explored: {step}" {
                let reports = List<string>()

                let progress = {
                    new System.IProgress<WorkProgress> with
                        member _.Report(one) = reports.Add one.Detail
                }

                let source =
                    $"discount 0.9\nstate n in 0..1000000000\nstart n = 0\naction a {{ cost 1; {step} }}"

                let fault =
                    refusal (fun () ->
                        Language.Pipeline.fromText "m.ecrm" source (withStates 400_000L) (Work(Progress = progress)))

                expectMentions [ "more than 400,000 states" ] fault.Message

                Expect.all
                    reports
                    (fun report -> not (System.Text.RegularExpressions.Regex.IsMatch(report, @"^\d{3},")))
                    "exploring stopped below 100,000"
            }

        test "a counter that just fits is explored" {
            let source =
                "discount 0.9\nstate n in 0..1000000000\nstart n = 0\nterminal when n == 79999\naction a { cost 1; next n = n + 1 }"

            Expect.equal (modelWith (withStates 80_000L) source).Mdp.StateCount 80_000 "the states"
        }
    ]
