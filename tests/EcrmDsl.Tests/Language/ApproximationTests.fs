/// Grids and slices, `final track`, and columns with computed names.
module internal EcrmDsl.Tests.ApproximationTests

open Expecto

let private run (text: string) (line: string) =
    use scratch = new Repository.Scratch()
    scratch.Write("dam.csv", "wet,dry,rain,name\n4,1,0.5,a\n6,3,1.5,b\n") |> ignore
    ecrm ((words line).Head :: scratch.Write("m.ecrm", text) :: (words line).Tail)

let private on (text: string) (line: string) =
    let ran = run text (line + " --json")
    Expect.equal ran.Exit 0 ran.Error
    System.Text.Json.Nodes.JsonNode.Parse ran.Out

let private falling =
    "horizon 2\nstate w in 0..100 by 20\nstate k in 0..4 by 2\nstart w = 60, k = 0\naction a { next w = max(w - 5, 0); next k = [2, 0, 4, 0, 4][k] }\nfinal cost (w - 50) * (w - 50)"

[<Tests>]
let tests =
    testList "approximations" [
        test "an answer on a grid says so, and gives the value on a coarser one that keeps the start" {
            let ran = run falling "solve"
            expectMentions [ "N301"; "on this grid" ] ran.Error
            expectMentions [ "optimal on this grid"; "--refine 2" ] (ran.Out.Replace('\n', ' ').Replace("   ", " "))
            // Each step splits 3 to 1, which adds a variance of 75. The coarse grid is 0, 40, 60, 80, 100, where a step from 40 adds 175.
            expectWithin 1e-9 (number "value" (on falling "solve")) 150.0 "the value"
            expectMentions [ "175" ] ran.Out

            for command in [ "check"; "simulate"; "simplify"; "compare"; "sweep --vary lambda=0,1" ] do
                expectMentions [ "N301" ] (run falling command).Error
        }

        test "--refine divides only the steps of split variables, and may make reals of them" {
            for times, value in [ 2, 50.0; 4, 0.0; 8, 0.0 ] do
                expectWithin 1e-9 (number "value" (on falling $"solve --refine {times}")) value $"refined {times} times"

            Expect.equal (run falling "solve --refine 4").Error "" "a grid that holds every value is exact"
            expectWithin 1e-9 (number "value" (on falling "sweep --vary refine=1,2").["rows"].[1]) 50.0 "in a sweep"
            expectMentions [ "W310" ] (run "horizon 1\nstate s in 0..0\naction a { cost 1 }" "solve --refine 2").Error
        }

        test "a continuous law gets more slices" {
            let text (slices: int) =
                $"horizon 1\nstate s in 0..0\naction a {{ x ~ lognormal(0, 1, {slices}); cost x * x }}"

            expectMentions [ "N302" ] (run (text 4) "solve").Error
            expectMentions [ "half the slices" ] ((run (text 4) "solve").Out.Replace("\n  ", " "))

            Expect.equal
                (number "value" (on (text 4) "solve --refine 3"))
                (number "value" (on (text 12) "solve"))
                "the value"
        }

        for question, ruin in
            [
                "--horizon 1", 0.5
                "--horizon 3 --discount 0.5", 0.5 * 0.5 + 0.125 * 0.25 + 0.03125 * 0.125
                "--discount 1", 2.0 / 3.0
                "--discount 0.5", 0.25 / (1.0 - 0.125)
            ] do
            test $"`final track` counts at the horizon and in a terminal state: {question}" {
                let text (uses: string) =
                    $"state s in 0..2\nstart s = 1\nterminal when s != 1\naction bold {{ next s ~ {{0: 0.5, 1: 0.25, 2: 0.25}}; cost 0 * {uses} }}\naction safe {{ next s = 2; cost 1 }}\nfinal track ruin int(s == 0)"

                for uses in "1" :: (if question.Contains "horizon" then [ "time" ] else []) do
                    expectWithin
                        1e-9
                        (number "total" (on (text uses) ("solve " + question)).["tracked"].["ruin"])
                        ruin
                        "the amount"

                    let limited = on (text uses) $"solve {question} --require ruin<=0.1"
                    expectWithin 1e-7 (number "left" limited.["requirements"].[0]) 0.1 "the limit binds"
                    expectWithin 1e-7 (number "total" limited.["tracked"].["ruin"]) 0.1 "as it is tracked"
            }

        test "a column's name may be computed, and its type is that of the columns that are read" {
            let text (names: string) (body: string) =
                $"let flows = [column(\"dam.csv\", name) for name in {names}]\nlet of(name) = column(\"dam.csv\", name)\nhorizon 1\nstate s in 0..9\nstart s = 0\naction a {{ {body} }}"

            let value (names: string) (body: string) =
                number "value" (on (text names body) "solve")

            Expect.equal (value "[\"wet\", \"dry\"]" "next s ~ uniform(flows[1]); cost sum(flows[0])") 10.0 "integers"
            Expect.equal (value "[\"wet\", \"rain\"]" "cost sum(flows[0]) + sum(flows[1])") 12.0 "reals"
            Expect.equal (value "[\"wet\"]" "cost sum(of([\"rain\", \"dry\"][s]))") 2.0 "in a function, by the state"
            expectMentions [ "no `wett` column" ] (run (text "[\"wett\"]" "cost sum(flows[0])") "solve").Error
            expectMentions [ "unlike others" ] (run (text "[\"rain\", \"name\"]" "cost sum(flows[0])") "solve").Error
        }
    ]
