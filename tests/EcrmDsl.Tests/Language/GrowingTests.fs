/// What lets a model grow: imports, steps, named domains, list functions, dependent starts, and laws by their moments.
module internal EcrmDsl.Tests.GrowingTests

open System.IO
open Expecto
open EcrmDsl
open EcrmDsl.Sources

let private valueOf (source: string) = (solve (modelOf source)).Value

let private once (body: string) =
    valueOf $"horizon 1\nstate s in 0..0\naction a {{ {body} }}"

let private withFiles (files: (string * string) list) (job: Repository.Scratch -> unit) =
    use scratch = new Repository.Scratch()

    for name, text in files do
        Directory.CreateDirectory(Path.GetDirectoryName(scratch.Path name)) |> ignore
        File.WriteAllText(scratch.Path name, text)

    job scratch

let private week =
    "let conditions = {good, worn}\nlet unused = 3\nstep week(fee) {\n  breaks ~ bernoulli(0.5)\n  cost fee + 4 * int(breaks) / (3 - fee)\n}\n"

let private shop (fee: int) =
    $"import \"parts/week.ecrm\"\nhorizon 2\nstate machine in conditions\nstart machine = good\naction a {{ do week({fee}); next machine = worn }}\n"

let private body (arrives: string) =
    $"demand ~ poisson(2); var left = stock + {arrives}; left = max(left - demand, 0); track lost demand; cost left + 0.5 * {arrives}; next stock = min(left, 9)"

let private stepped =
    $"""discount 0.9
risk alpha = 0.2, lambda = 0.5
state stock in 0..9
step week(arrives) {{ {body "arrives"} }}
step order(units) {{ cost 3 * int(units > 0); do week(units) }}
action buy(units in 0..4) {{ do order(units) }}
action rush {{ extra ~ uniform(1..2); do week(extra + 2); cost 1 }}"""

let private copied =
    $"""discount 0.9
risk alpha = 0.2, lambda = 0.5
state stock in 0..9
action buy(units in 0..4) {{ cost 3 * int(units > 0); {body "units"} }}
action rush {{ extra ~ uniform(1..2); let arrives = extra + 2; {body "arrives"}; cost 1 }}"""

let private imports = [
    test "an import is found from its own file's folder, once, with its tables, and draws no warning of unused names" {
        withFiles
            [
                "model.ecrm",
                "import \"parts/a.ecrm\"\nimport \"parts/b.ecrm\"\nhorizon 1\nstate s in 0..0\naction x { cost first + second }"
                "parts/a.ecrm", "import \"c.ecrm\"\nlet first = base\nlet spare(n) = n"
                "parts/b.ecrm", "import \"../parts/c.ecrm\"\nlet second = sum(column(\"costs.csv\", \"fee\"))"
                "parts/c.ecrm", "param base = 100"
                "parts/costs.csv", "fee\n1\n2\n"
            ]
            (fun scratch ->
                let answer = json [ "solve"; scratch.Path "model.ecrm"; "--set"; "base=200" ]
                Expect.equal (number "value" answer, answer["diagnostics"].AsArray().Count) (203.0, 0) "the value")
    }

    test "a released model with imports, steps and properties opens" {
        let file = ModelFile.Load(Repository.fixture "model-with-imports/works.ecrm")
        expectWithin 1e-6 (file.Process.Solve file.Objective).Value 25.3126705 "by value iteration in NumPy"
        Expect.equal [ for verdict in file.Verify() -> verdict.Proven ] [ true; true; true ] "its claims"
    }

    test "an error in a step names its own file and line, and the call" {
        withFiles [ "model.ecrm", shop 3; "parts/week.ecrm", week ] (fun scratch ->
            expectRefused [ "solve"; scratch.Path "model.ecrm" ] [
                "week.ecrm:5:"
                "division by zero"
                "in the call `do week(3)` on line 5 of model.ecrm"
                "machine=good"
            ])
    }

    test "a cycle is named file by file, and a name given twice by its file" {
        withFiles
            [
                "a.ecrm", "import \"b.ecrm\""
                "b.ecrm", "import \"c.ecrm\""
                "c.ecrm", "import \"b.ecrm\""
                "twice.ecrm", "import \"parts/week.ecrm\"\nlet conditions = 3"
                "parts/week.ecrm", week
            ]
            (fun scratch ->
                expectRefused [ "check"; scratch.Path "a.ecrm" ] [ "E215"; "b.ecrm imports c.ecrm imports b.ecrm" ]
                expectRefused [ "check"; scratch.Path "twice.ecrm" ] [ "the first is on line 1 of week.ecrm" ])
    }

    test "no output overwrites an imported file" {
        withFiles
            [
                "model.ecrm", (shop 1).Replace("week.ecrm", "week.csv")
                "parts/week.csv", week
            ]
            (fun scratch ->
                let ran =
                    ecrm [
                        "solve"
                        scratch.Path "model.ecrm"
                        "--output"
                        scratch.Path "parts/week.csv"
                    ]

                Expect.notEqual ran.Exit 0 "it is refused"
                Expect.equal (File.ReadAllText(scratch.Path "parts/week.csv")) week "the file")
    }

    test "a sweep does not mix in shards from another version of an import" {
        withFiles [ "model.ecrm", shop 1; "parts/week.ecrm", week ] (fun scratch ->
            let sweep = [
                "sweep"
                scratch.Path "model.ecrm"
                "--vary"
                "lambda=0:1:0.25"
                "--output"
                scratch.Path "out.csv"
            ]

            Expect.equal (ecrm (sweep @ [ "--shard"; "1/2" ])).Exit 0 "the first shard"
            File.WriteAllText(scratch.Path "parts/week.ecrm", week.Replace("4 *", "5 *"))
            expectRefused sweep [ "E701"; "week.ecrm" ])
    }

    test "the REPL saves a model so that it still finds its imports" {
        withFiles [ "model.ecrm", shop 1; "parts/week.ecrm", week; "other/keep.txt", "" ] (fun scratch ->
            ecrmWithInput $""":load {scratch.Path "model.ecrm"}{"\n"}:save {scratch.Path "other/copy.ecrm"}{"\n"}""" []
            |> ignore

            Expect.equal (number "value" (json [ "solve"; scratch.Path "other/copy.ecrm" ])) 4.0 "the value")
    }
]

let private steps = [
    for storage in [ Storage.Listed; Storage.Factored ] do
        test $"a step gives the very model that its copies give, {storage}" {
            let own, other =
                modelWith (ModelSettings(Storage = storage)) stepped,
                modelWith (ModelSettings(Storage = storage)) copied

            Expect.equal (isNull own.Mdp.Process.Factored) (storage = Storage.Listed) "how it is held"

            Expect.equal
                (own.Mdp.Size, (solve own).Value)
                (other.Mdp.Size, (solve other).Value)
                "the sizes and the value"
        }

        test $"an assertion fails whatever holds the model, {storage}" {
            let source =
                stepped.Replace("track lost", "assert left <= 9 or demand > 0; track lost")

            Expect.equal
                (refusal (fun () -> modelWith (ModelSettings(Storage = storage)) source)).Code
                "E309"
                "the code"
        }

    test "a call compiles to the steps that its copy has, and to no more" {
        let count (source: string) =
            let typed, _ =
                Language.Checking.Checker.whole (Language.Syntax.Source("model", source)) (ModelSettings()) Work.Default

            [
                for action in typed.Actions -> (Language.Exploring.Slices.flattened action.Steps).Length, action.Slots
            ]

        Expect.equal (count stepped) (count copied) "the steps and the slots"
    }

    test "a step sees no name of its caller, and its own end with it" {
        let source =
            "horizon 1\nstate s in 0..0\nstep pay { let x = 5; cost x + y }\naction a { let y = 1; do pay; cost x + y }"

        let names =
            (try
                modelOf source |> ignore
                []
             with :? EcrmException as error -> [ for one in error.Diagnostics -> one.Message ])

        Expect.equal names [ "`y` is not defined"; "`x` is not defined" ] "the errors"
    }

    test "a step may hold events, and one that nothing runs leaves the time in steps" {
        let repair =
            "step repair(n) { at rate n { next up = true } }\nstate up in bool\nstart up = true\nhorizon average\n"

        let timed =
            repair
            + "action go { cost int(not up); at rate 1 { next up = false }; do repair(3) }"

        expectWithin 1e-9 (valueOf timed) 0.25 "the share of time down"
        Expect.isFalse (modelOf (repair + "action go { cost 1; next up = not up }")).Mdp.HasRates "no rates"
    }

    test "an amount that one call of a step never reaches draws no warning" {
        let source =
            "discount 0.5\nstate s in 0..1\nstart s = 0\nstep pay(n) { if s + n > 1 { cost 7 } }\naction a { do pay(0); next s = 1 }\naction b { do pay(1) }"

        Expect.isEmpty (modelOf source).Diagnostics "warnings"
    }
]

let private values = [
    for expression, expected in
        [
            "sum([1, 2] + [0.5] + [])", 3.5
            "len((0..2) + [7])", 4.0
            "argmax([3, 9, 9, 1])", 1.0
            "argmin([3.5, -1.0, 2.0])", 1.0
            "argmax([4: 0.2, 8: 0.7])", 8.0
            "sorted([3.5, -1.0, 2.0])[1]", 2.0
            "sorted([s + 3, s - 4])[0]", -4.0
        ] do
        test $"{expression} is {expected}" { Expect.equal (once $"cost {expression}") expected "the value" }

    for law in [ "normal"; "gamma"; "lognormal"; "beta"; "weibull"; "uniform"; "triangular" ] do
        test $"{law} has the mean and the sd that it is given" {
            let given = $"{law}(sd = 0.1, mean = 0.4, n = 4000)"
            expectWithin 1e-9 (once $"cost mean({given})") 0.4 "the mean"
            expectWithin 1e-4 (once $"cost sd({given})") 0.1 "the sd"
        }

    test "a negative binomial has them too, and any law takes its own names" {
        expectWithin 1e-8 (once "cost sd(negative_binomial(mean = 4, sd = 3))") 3.0 "the sd"
        expectWithin 1e-12 (once "cost mean(binomial(p = 0.25, n = 8))") 2.0 "the mean"
        expectWithin 1e-9 (once "cost mean(gamma(2, scale = 3, n = 5))") 6.0 "with a plain argument"

        expectMentions
            [ "sd^2 below" ]
            (refusal (fun () -> once "cost mean(beta(mean = 0.5, sd = 0.6, n = 3))")).Message
    }

    test "a parameter's law can be given by its mean and sd" {
        let inputs (law: string) =
            let file =
                Language.FileSource(
                    "model",
                    ModelSettings(),
                    $"param p = 4.0 ~ {law}\nhorizon 1\nstate s in 0..0\naction a {{ cost p }}"
                )

            (file :> Studies.IModelSource).Inputs(ModelSettings(), Work.Default).[0].Ends 0

        Expect.equal (inputs "gamma(mean = 4, sd = 2)") (inputs "gamma(4, 1)") "the ends"
    }

    test "a start can use an earlier one" {
        let source (start: string) =
            $"horizon 1\nstate a in 0..3\nstate b in 0..9\nstate c[2] in 0..9\nstart {start}\naction x {{ cost a * b + c[1] }}"

        expectWithin 1e-12 (valueOf (source "a ~ uniform(0..3), c = 0, b = 2 * a")) 7.0 "E[2a²]"
        expectWithin 1e-12 (valueOf (source "a ~ uniform(0..3), b ~ uniform(0..a), c = [a, b]")) 2.5 "E[a²/2 + a/2]"

        expectMentions
            [ "before the start has given it" ]
            (refusal (fun () -> valueOf (source "b = a, a = 1, c = 0"))).Message
    }

    test "a named set is a domain, and a set of other things stays what it was" {
        let source =
            "param low = 1\nlet fees = {low, low}\nlet sky = {sunny, rainy}\nlet moods = {calm, wild}\nlet same = moods\nlet all = {a, b}\n"
            + "horizon 1\nstate mood in same\naction a { w ~ uniform(sky); cost sum(fees) + int(w == rainy) + 4 * int(mood == wild) }\n"
            + "action b { cost 9 }\npolicy any = uniform(all)"

        Expect.equal (valueOf source) 4.5 "the value"
    }

    test "no new word is reserved" {
        let source =
            "param property = 2\nlet import = 3\nlet step(do) = do + 1\nlet argmax = 1\nlet value = 5\nhorizon 1\nstate assert in 0..0\n"
            + "action sorted { var do = step(import); do = do + assert; is ~ uniform([argmax]); cost do * property * is * value }\n"
            + "policy always = sorted\nproperty under = value == 5"

        Expect.equal (valueOf source) 40.0 "the value"
        Expect.isTrue ((ModelFile.Parse source).Verify().[0].Proven) "`value` is the user's"
    }
]

[<Tests>]
let tests = testList "models that grow" (imports @ steps @ values)
