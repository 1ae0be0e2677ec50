module internal EcrmDsl.Tests.VerificationTests

open Expecto
open EcrmDsl
open EcrmDsl.Guarantees
open EcrmDsl.Measures.Step
open EcrmDsl.Models
open EcrmDsl.Solving
open EcrmDsl.Sources
open EcrmDsl.Tool.Answers
open EcrmDsl.Tool.Presenting
open EcrmDsl.Tool.Renderers
open EcrmDsl.Tests.Cases

let private names = [
    "improvement"
    "convergence"
    "inexact-evaluation"
    "discretization"
    "certificate"
    "definition"
]

/// The same objective with the tail's weight λ/α larger by 0.1%.
let private heavier (objective: Objective) =
    Objective(objective.Discount, objective.Alpha / 1.001, objective.Lambda)

let private solving (change: Mdp -> Objective -> SolveOptions -> Solution) = {
    new SolverUnderTest() with
        member _.Solve(mdp, objective, options, _) = change mdp objective options
}

let private hasGrid (options: SolveOptions) =
    not (isNull options) && options.Grid.HasValue

/// Each fault, with a check that must notice it.
let private faults: (string * string * SolverUnderTest) list = [
    "an update that does nothing",
    "convergence",
    {
        new SolverUnderTest() with
            member _.Update(policy, _, _, _) = policy
    }
    "an update that leaves the first step alone",
    "convergence",
    {
        new SolverUnderTest() with
            member _.Update(policy, steps, first, later) =
                SoftPolicy(policy.Problem, policy.First, policy.Updated(steps, first, later).Later)
    }
    "an update in the wrong direction",
    "improvement",
    {
        new SolverUnderTest() with
            member _.Update(policy, steps, first, later) =
                let negated (q: Factors) =
                    Factors(Array.map (~-) q.Stage, Array.map (~-) q.Carried)

                policy.Updated(steps, negated first, negated later)
    }
    "an update that magnifies the errors of evaluation",
    "inexact-evaluation",
    {
        new SolverUnderTest() with
            member _.Update(policy, steps, first, later) =
                let magnified =
                    Array.map2 (fun given exact -> exact + 1e5 * (given - exact)) later.Stage policy.Problem.LaterCosts

                policy.Updated(steps, first, Factors(magnified, later.Carried))
    }
    "a heavier tail in the iterates",
    "convergence",
    {
        new SolverUnderTest() with
            member _.Pose(mdp, objective, thresholds, tau, work) =
                SoftProblem(mdp, heavier objective, thresholds, tau, work)
    }
    "a heavier tail on a grid",
    "definition",
    solving (fun mdp objective options ->
        Solver.Solve(mdp, (if hasGrid options then heavier objective else objective), options))
    "a heavier tail everywhere",
    "definition",
    solving (fun mdp objective options -> Solver.Solve(mdp, heavier objective, options))
    "a coarser grid than was asked for, with the finer one's bound",
    "discretization",
    solving (fun mdp objective options ->
        let asked = Solver.Solve(mdp, objective, options)

        if hasGrid options then
            Solution(
                Solver.Solve(mdp, objective, SolveOptions(Grid = 2)).Iterate,
                asked.Plan,
                asked.Tolerance,
                DiscretizationBound = asked.DiscretizationBound
            )
        else
            asked)
    "an error bound that is a hundred times too small",
    "certificate",
    solving (fun mdp objective options ->
        let own = Solver.Solve(mdp, objective, options)
        let found = own.Iterate

        let overclaimed =
            Iterating.Iterate(
                found.StateValues,
                found.ErrorBound / 100.0,
                found.Iterations,
                found.Policy,
                found.Unknowns
            )

        Solution(overclaimed, own.Plan, own.Tolerance, DiscretizationBound = own.DiscretizationBound))
    "a good policy that is not the best",
    "definition",
    solving (fun mdp objective options ->
        Solver.Solve(
            Transforms.Rewiring.Substituting(
                mdp,
                [|
                    for choice in 0 .. mdp.ChoiceCount - 1 ->
                        if mdp.ActionName choice = "order(12)" then
                            choice - 1
                        else
                            choice
                |]
            ),
            objective,
            options
        ))
]

[<Tests>]
let tests =
    testList "verify" [
        property "every check passes on a random model" 150 small (fun case ->
            for check in Verification.Run(Planning.Plan.InSteps(case.Mdp, case.Objective)) do
                Expect.isTrue check.Passed (string check))

        for example in [ "cliffwalk"; "forest"; "insurance"; "inventory"; "maintenance"; "newsvendor" ] do
            test $"ecrm verify passes {example}" {
                let checks = (json [ "verify"; Repository.example example ]).["checks"].AsArray()

                Expect.equal
                    [ for check in checks -> text "name" check, check["passed"].GetValue<bool>() ]
                    [ for name in names -> name, true ]
                    "the checks"
            }

        for fault, name, underTest in faults do
            test $"{name} fails with {fault}" {
                let model = exampleModel "inventory"

                let check =
                    Verification.Run(model.Plan, null, underTest)
                    |> Seq.find (fun check -> check.Name = name)

                Expect.isFalse check.Passed (string check)
            }

        test "a check that cannot fail says so, and the others can" {
            let canFail options = [
                for check in (json ("verify" :: Repository.example "inventory" :: options)).["checks"].AsArray() ->
                    check["can_fail"].GetValue<bool>()
            ]

            Expect.allEqual (canFail []) true "with risk"
            Expect.equal (canFail [ "--lambda"; "0" ]) [ for name in names -> name <> "discretization" ] "without"

            expectMentions
                [ "empty discretization"; "no threshold" ]
                (ecrm [ "verify"; Repository.example "forest" ]).Out

            let idle = modelOf "discount 0.9\nstate x in 0..1\naction go { cost 1 }"

            Expect.isFalse (Verification.Run(idle.Plan)[0]).CanFail "with one policy, nothing can get worse"
        }

        test "a large model is checked near its start, and the answer says so" {
            let mdp = (exampleModel "maintenance").Mdp
            let part = Neighbourhood.Within(mdp, 50.0, (fun _ _ -> 1.0), Work.Default)
            Expect.isTrue (part.StateCount < 30 && part.StateName 0 = "wear=[0, 0, 0]") "a part around the start"

            let corridor =
                modelOf
                    "discount 0.5\nstate x in 0..25000\nstart x = 0\naction go { cost x % 2; next x = min(x + 1, 25000) }"

            let check = Verification.Run(corridor.Plan)[0]
            Expect.isTrue check.Passed "passed"
            expectMentions [ "states nearest the start" ] check.Setting
        }

        for observed in [ 2.0; nan ] do
            test $"one case of {observed} against a bound of 1 fails the check, and the command" {
                let tightest = TightestInequality()

                for value, bound in [ 0.5, 1.0; observed, 1.0; 90.0, 100.0 ] do
                    tightest.Add(value, bound)

                let subject =
                    Subject(
                        "model",
                        ModelSettings(),
                        Sense.Cost,
                        null,
                        Work.Default,
                        Mdp = (exampleModel "forest").Mdp,
                        Clock = (fun () -> Seconds(0.0, 0.0, 0.0))
                    )

                let answer =
                    VerificationAnswer(subject, [||], [| tightest.As("improvement", "claim", "setting") |])

                Expect.equal
                    (answer.Exit, AnswerJson.Of(answer).["passed"].GetValue<bool>())
                    (1, false)
                    "the exit code and the JSON"

                expectMentions [ "FAIL  improvement" ] (ScreenRenderer.Text(VerificationDocument.Of answer))
            }
    ]
