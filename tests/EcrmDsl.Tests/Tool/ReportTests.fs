/// Reports are opened in headless Chromium, where it is installed.
module internal EcrmDsl.Tests.ReportTests

open System
open System.IO
open System.Text.RegularExpressions
open Expecto
open EcrmDsl
open EcrmDsl.Tool.Report

let private opened (model: Repository.Scratch -> string) (options: string) (search: string) =
    require "chromium" |> ignore
    use scratch = new Repository.Scratch()

    json ([ "report"; model scratch; "--output"; scratch.Path "r.html" ] @ words options)
    |> ignore

    inBrowser scratch (scratch.Path "r.html") search

[<Tests>]
let tests =
    testList "ecrm report" [
        test "one variable makes a line, and every section is there" {
            opened (fun _ -> Repository.example "inventory") "" "stock=17"
            |> expectMentions [
                "charts: scatter,scatter,bar,bar,scatter,scatter,scatter,scatter;"
                "begin with order(amount=12)"
                "281.23"
                "1 of 21 rows"
                "λ = 0.5"
                "Theorem 4"
            ]
        }

        test "two variables make a map with arrows" {
            opened (fun _ -> Repository.example "cliffwalk") "" ""
            |> expectMentions [ "charts: heatmap,scatter,scatter,bar,"; "→"; "↑" ]
        }

        test "100,000 states stay a small page with a table that can be searched (slow)" {
            let model =
                "discount 0.5\nrisk lambda = 0.5\nstate a in 0..99\nstate b in 0..99\nstate c in 0..9\naction go(n in 0..1) { cost (a + n) % 3; next a = (a + n) % 100 }"

            let page =
                opened (fun scratch -> scratch.Write("m.ecrm", model)) "" "a=98, b=77, c=3"

            expectMentions
                [
                    "charts: heatmap,bar,bar,scatter,"
                    "1 of 100,000 rows"
                    "a=98, b=77, c=3\tgo(n=1)"
                ]
                page
        }

        test "names from the model stay text" {
            let names = [
                "</script><script>window.hacked=1</script>"
                "<img src=x onerror=window.hacked=1>"
                "<a href=x><b>&amp;"
            ]

            let table =
                "state,action,next,probability,cost\n"
                + String.Concat [ for name in names -> $"{name},{name},{names[0]},1,1\n" ]

            opened (fun scratch -> scratch.Write("<marquee>.csv", table)) "--discount 0.9 --lambda 0.5" ""
            |> expectMentions ([ "foreign: 0; hacked: undefined"; "<marquee>" ] @ names)
        }

        test "the page loads nothing from elsewhere" {
            use scratch = new Repository.Scratch()

            json [ "report"; Repository.example "forest"; "--output"; scratch.Path "r.html" ]
            |> ignore

            let markup =
                Regex.Replace(File.ReadAllText(scratch.Path "r.html"), "(?s)<script>.*?</script>", "")

            expectMentions [ "default-src 'none'" ] markup
            Expect.isFalse (Regex.IsMatch(markup, @"src=|href=|url\(|@import")) "no reference"
        }

        test "the recommendation is what the policy does from the start, and names what was set" {
            use scratch = new Repository.Scratch()

            json (
                [ "report"; Repository.example "forest"; "--output"; scratch.Path "r.html" ]
                @ words "--lambda 0.9 --set fire=0.1"
            )
            |> ignore

            expectMentions
                [ "In general: wait in age=0..2."; "with fire = 0.1" ]
                (File.ReadAllText(scratch.Path "r.html"))
        }

        test "a map lies so that its arrows point where the actions lead" {
            let walk =
                modelOf
                    "discount 0.9\nstate a in 0..3\nstate b in 0..3\naction right { cost 1; next a = min(a + 1, 3) }\naction up { next b = min(b + 1, 3) }"

            Expect.equal (MapAxes.Of walk.Mdp) (MapAxes(0, false, false)) "a across, b upwards"

            Expect.equal
                (MapAxes.Of (exampleModel "cliffwalk").Mdp)
                (MapAxes(1, false, true))
                "columns across, rows downwards"
        }
    ]
