/// The library as C# sees it.
module internal EcrmDsl.Tests.DecisionProcessTests

open System
open System.Reflection
open System.Threading
open Expecto
open EcrmDsl
open EcrmDsl.Processes

let private explore (actions: int -> int list) (step: int -> int -> (float * int * float) list) =
    DecisionProcess.Explore<int, int>(
        [ struct (0, 1.0) ],
        Func<_, _>(actions >> Seq.ofList),
        (fun state action ->
            step state action
            |> Seq.map (fun (chance, next, cost) -> Outcome<int>(next, cost, chance))),
        mostStates = 100
    )

let private forestMoves =
    Array3D.init 3 2 3 (fun state action next ->
        if action = 1 then (if next = 0 then 1.0 else 0.0)
        elif next = 0 then 0.1
        elif next = min (state + 1) 2 then 0.9
        else 0.0)

let private forestRewards = array2D [ [ 0.0; 0.0 ]; [ 0.0; 1.0 ]; [ 4.0; 2.0 ] ]

let private typesIn (signature: MethodBase) =
    let rec within (outer: Type) =
        outer :: List.collect within (List.ofArray outer.GenericTypeArguments)

    [
        for parameter in signature.GetParameters() -> parameter.ParameterType
        match signature with
        | :? MethodInfo as method -> yield method.ReturnType
        | _ -> ()
    ]
    |> List.collect within

[<Tests>]
let tests =
    testList "decision processes" [
        property "a step function gives what the same model does as text" 100 Cases.small (fun case ->
            let typed =
                explore (fun state -> [ 0 .. case.States[state].Length - 1 ]) (fun state action ->
                    case.Outcomes[state][action])

            let ours, theirs =
                typed.Solve(case.Objective), solve (modelWith (ModelSettings(Start = "0")) case.Text)

            expectWithin (ours.ErrorBound + theirs.ErrorBound) ours.Value theirs.Value "the value")

        test "arrays give the forest's published value" {
            let solution =
                DecisionProcess.FromArrays(forestMoves, forestRewards, Sense.Reward, 0).Solve(Objective 0.9)

            expectWithin 1e-6 solution.Value 26.244 "the value"
            expectWithin 1e-6 (solution.ValueAt 2) 33.484 "the oldest stand's value"
        }

        test "an infinitely bad amount makes an action unavailable" {
            let rewards =
                Array2D.mapi
                    (fun state action reward -> if (state, action) = (2, 0) then -infinity else reward)
                    forestRewards

            Expect.sequenceEqual
                (DecisionProcess.FromArrays(forestMoves, rewards, Sense.Reward).Actions 2)
                [ 1 ]
                "the actions"

            Expect.equal
                (refusal (fun () -> DecisionProcess.FromArrays(forestMoves, rewards, Sense.Cost))).Code
                "E411"
                "as a cost"
        }

        for what, job, mentions in
            [
                "a wrong sum",
                (fun () -> explore (fun _ -> [ 7 ]) (fun _ _ -> [ 0.5, 0, 0.0 ])),
                [ "state 0, action 7"; "0.5" ]
                "a probability that is no number",
                (fun () -> explore (fun _ -> [ 7 ]) (fun _ _ -> [ nan, 0, 0.0 ])),
                [ "NaN" ]
                "a cost that is no number", (fun () -> explore (fun _ -> [ 7 ]) (fun _ _ -> [ 1.0, 0, nan ])), [ "NaN" ]
                "an action listed twice",
                (fun () -> explore (fun _ -> [ 7; 7 ]) (fun _ _ -> [ 1.0, 0, 0.0 ])),
                [ "twice" ]
                "an endless process",
                (fun () -> explore (fun _ -> [ 7 ]) (fun state _ -> [ 1.0, state + 1, 0.0 ])),
                [ "100 states" ]
                "arrays that do not fit",
                (fun () -> DecisionProcess.FromArrays(forestMoves, array2D [ [ 1.0 ] ])),
                [ "shapes" ]
            ] do
            test $"{what} is refused" { expectMentions mentions (refusal job).Message }

        test "a controller remembers the road taken" {
            let file = ModelFile.Load(Repository.example "insurance")
            let controller = file.Process.Solve(file.Objective).NewController()

            for road, expected in [ "calm", "wing_it"; "rough", "insure"; "calm", "wing_it" ] do
                controller.Reset()
                Expect.equal (List.map controller.Act [ "home"; road; "depot" ]) [ "leave"; "drive"; expected ] road

            expectMentions [ "terminal" ] (refusal (fun () -> controller.Act "done")).Message
            expectMentions [ "moon" ] (refusal (fun () -> controller.Act "moon")).Message
        }

        test "a file takes settings, and can be verified" {
            let file =
                ModelFile.Load(
                    Repository.example "maintenance",
                    ModelSettings(Parameters = readOnlyDict [ "pumps", "4" ])
                )

            expectWithin 1e-5 (file.Process.Solve(file.Objective).Value) 78.18599498 "the value"

            let forest =
                ModelFile.Load(Repository.example "forest", ModelSettings(Lambda = 0.5))

            let checks = forest.Process.Verify forest.Objective
            Expect.equal checks.Count 6 "the checks"
            Expect.all checks _.Passed "each passes"
        }

        test "a text's mistakes come with their places" {
            let fault = refusal (fun () -> ModelFile.Parse "discount 0.9\nstate x in 0..top")
            Expect.equal (fault.Code, fault.Line, fault.Column) ("E201", Nullable 2, Nullable 15) "the fault"
        }

        test "limits go by their names" {
            let limited name =
                ModelSettings(SizeLimits = readOnlyDict [ name, 5L ])

            expectMentions
                [ "5 states" ]
                (refusal (fun () -> ModelFile.Load(Repository.example "inventory", limited "states"))).Message

            expectMentions [ "stats" ] (refusal (fun () -> limited "stats")).Message
        }

        test "exploring can be cancelled" {
            Expect.throwsT<OperationCanceledException>
                (fun () ->
                    ModelFile.Load(Repository.example "inventory", work = Work(Cancellation = CancellationToken true))
                    |> ignore)
                "the load"
        }

        test "no F# type shows in a signature, and the F# assemblies export only what their signature files list" {
            let exported (from: Type) = from.Assembly.GetExportedTypes()

            Expect.equal
                (exported typeof<ModelFile> |> Array.sortBy _.Name)
                [|
                    typeof<FleetFile>
                    typeof<ModelFile>
                    typeof<PomdpFile>
                    typeof<ProcessRequirements>
                |]
                "the language's public types"

            Expect.equal
                (exported typeof<FSharp.Risk>
                 |> Array.filter (fun own -> not own.IsNested && own.Namespace = "EcrmDsl.FSharp")
                 |> Array.map _.Name
                 |> Array.sort)
                [|
                    "Dist"
                    "DistBuilder"
                    "DistExpression"
                    "Dist`1"
                    "Named`2"
                    "Problem"
                    "Problem`2"
                    "Risk"
                |]
                "the F# library's public types, to which no name may be added that could hide a user's"

            Expect.equal
                (exported typeof<FSharp.Risk>
                 |> Array.filter (fun own -> not own.IsNested && own.Namespace <> "EcrmDsl.FSharp")
                 |> Array.map _.Name
                 |> Array.sort
                 |> String.concat " ")
                ("Act Attitude Checked Datum Draft`2 Happening`1 Latitude Memory Model ModelBuilder ModelWords Model`2 Optimum Optimum`2 "
                 + "OutcomeBuilder OutcomeWords Parameter Quantity Query QueryModule Requirement RequirementWords Rule`2 Standing State "
                 + "Status Syntax Transition`1 Variable Worth`2")
                "the types for modelling"

            for holder in Array.append (exported typeof<Objective>) (exported typeof<ModelFile>) do
                for signature in
                    holder.GetMembers()
                    |> Seq.filter (fun found -> found :? MethodBase)
                    |> Seq.cast<MethodBase> do
                    Expect.all
                        (typesIn signature)
                        (fun used -> used.Assembly <> typeof<unit>.Assembly)
                        $"{holder.Name}.{signature.Name}"
        }

        test "a controller needs only the policy's file, and resumes from a stored memory" {
            use scratch = new Repository.Scratch()
            let file = ModelFile.Load(Repository.example "insurance")
            let solution = file.Process.Solve file.Objective

            let stored =
                IO.File.ReadAllText(Repository.path "tests/EcrmDsl.Tests/Fixtures/controller-v1.json")

            for path in [ scratch.Path "policy.json"; scratch.Path "policy.csv" ] do
                solution.SavePolicy path |> ignore
                let fresh () = PolicyFiles.LoadController path

                for road, expected in [ "calm", "wing_it"; "rough", "insure" ] do
                    let before, after = solution.NewController(), fresh ()
                    List.iter (before.Act >> ignore) [ "home"; road ]
                    after.Restore(before.Save())
                    Expect.equal (after.Act "depot", after.Time) (expected, 3) road

                let resumed = fresh ()
                resumed.Restore stored
                Expect.equal (resumed.Act "depot") "insure" "after the stored memory"

                expectMentions
                    [ "nearest known state is `place=depot`" ]
                    (string (refusal (fun () -> resumed.Act "place=depto")))
        }

        test "an episode resumes from its threshold, and the whole policy can be evaluated" {
            let file = ModelFile.Load(Repository.example "insurance")
            let solution = file.Process.Solve file.Objective
            let before = solution.NewController()
            List.iter (before.Act >> ignore) [ "home"; "rough" ]
            let after = solution.NewController()
            after.Threshold <- before.Threshold
            Expect.equal (after.Act "depot") "insure" "the action"
            expectWithin 1e-8 (solution.Evaluate file.Objective).Value 7.695 "the value"
            Expect.equal (List.map file.Process.IsTerminal [ "done"; "home" ]) [ true; false ] "terminal states"
        }

        test "controllers of a random policy differ, unless they have the same seed" {
            let solution =
                DecisionProcess.FromArrays(forestMoves, forestRewards).Solve(Objective 0.9, SolveOptions(Tau = 50.0))

            let actions (controller: Controller<int, int>) =
                List.init 60 (fun _ -> controller.Act 1)

            Expect.notEqual (actions (solution.NewController())) (actions (solution.NewController())) "without a seed"
            Expect.equal (actions (solution.NewController 3)) (actions (solution.NewController 3)) "with one"
            Expect.isGreaterThan solution.RegularizationBound 0.0 "the entropy's share"
        }

        test "warnings reach a program" {
            let solution =
                DecisionProcess
                    .FromArrays(forestMoves, forestRewards)
                    .Solve(Objective(0.9, 0.95, 0.5), SolveOptions(Tolerance = 1e-30))

            Expect.sequenceEqual (solution.Diagnostics |> Seq.map _.Code) [ "W401"; "W420" ] "the codes"

            let idle =
                DecisionProcess
                    .FromArrays(forestMoves, forestRewards)
                    .Solve(Objective(0.9, 0.1, Measure = RiskMeasure.Total))

            Expect.sequenceEqual (idle.Diagnostics |> Seq.map _.Code) [ "W402" ] "a measure without a lambda"
        }
    ]
