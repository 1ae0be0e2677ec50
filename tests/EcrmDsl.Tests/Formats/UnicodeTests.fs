/// A name is the same whether its accents are part of their letters or marks after them.
module internal EcrmDsl.Tests.UnicodeTests

open System.IO
open Expecto
open EcrmDsl.Diagnostics

/// The whole letter stands for `É`, and the letter with a mark for `È`.
let private spelt (text: string) =
    text.Replace("É", "\u00E9").Replace("È", "e\u0301")

let private call (line: string) = words (spelt line)

/// Prints texts of awkward characters, each with its form C. A newer Python's own characters are left out.
let private reference =
    """
import random, sys, unicodedata as u
sys.stdout.reconfigure(encoding='utf-8', newline='\n')
random.seed(1)
old = [c for c in map(chr, range(128, 0x30000)) if u.ucd_3_2_0.category(c) != 'Cn']
split, marks = [c for c in old if u.normalize('NFD', c) != c], [c for c in old if u.combining(c)]
for c in split:
    for text in c, u.normalize('NFD', c), c + ''.join(random.sample(marks[:80] * 5 + marks, 3)) + random.choice(split):
        print(text, u.normalize('NFC', text), sep='\t')
"""

[<Tests>]
let tests =
    testList "Unicode forms" [
        test "marks are ordered and composed, and so is Hangul" {
            for given, composed in
                [
                    "e\u0301", "\u00E9"
                    "a\u0302\u0323", "\u1EAD"
                    "\u212B", "\u00C5"
                    "\u1112\u1161\u11AB", "\uD55C"
                    "\u304B\u3099", "\u304C"
                    "\u0958", "\u0915\u093C"
                    "\uFB01", "\uFB01"
                ] do
                Expect.equal (UnicodeForms.Composed given) composed given
        }

        test "form C is Python's" {
            let ran = runProcess (require "python3") [ "-c"; reference ] []
            let pairs = ran.Out.TrimEnd('\n').Split '\n' |> Array.map _.Split('\t')
            Expect.isGreaterThan pairs.Length 30_000 ran.Error

            Expect.isEmpty
                (pairs |> Array.filter (fun pair -> UnicodeForms.Composed pair[0] <> pair[1]))
                "the texts that differ"
        }

        test "in tables, options and policies" {
            use scratch = new Repository.Scratch()
            let write (name: string) (text: string) = scratch.Write(name, spelt text)

            let table =
                write "m.csv" "Ètat,action,next,probability\nusÈ,rÉparer,usÉ,0.5\nusÉ,rÈparer,usÈ,0.5"

            let amounts = write "a.csv" "Ètat,action,cost\nusÉ,rÈparer,2"

            let options =
                $"{table} --discount 0.9 --start usÉ --columns state=État --amounts {amounts}"

            Expect.equal (number "states" (json (call $"solve {options}"))) 1.0 "the states"
            expectRead (call $"""evaluate {options} --policy {write "p.csv" "state,action\nusÉ,rÈparer"}""") 20.0 []
            let wide = write "w.csv" "state,action,usÈ,neuf,cost\nusÉ,go,1,0,2\nneuf,go,1,0,2"
            expectRead (call $"solve {wide} --discount 0.9") 20.0 []
        }

        test "in a program's rule for a model from a file" {
            let model =
                modelOf (spelt "discount 0.9\nstate x in 0..0\nstart x = 0\naction rÉparer { cost 1 }")

            let followed =
                EcrmDsl.DecisionProcess.Named(model.Mdp, EcrmDsl.Queries.Query null).Follow(fun _ -> spelt "rÈparer")

            Expect.equal followed.Rules.FirstAction (spelt "rÉparer") "the action"
        }

        test "in a model, its data, and the policies that an earlier release saved" {
            use scratch = new Repository.Scratch()
            let write (name: string) (text: string) = scratch.Write(spelt name, spelt text)
            write "donnÈes.csv" "prixÈ,nom\n1,thÈ" |> ignore

            let model =
                write
                    "m.ecrm"
                    """discount 0.9
param pÈage = 1
let noms = column("donnÉes.csv", "nom")
let prix = column("donnÈes.csv", "prixÉ")
state Ètat in {usÈ, neuf}
start État = neuf
action rÈparer {
  cost if État == usÉ and noms[0] == "thÉ" then pÉage * prix[0] else 0
  next État = usÉ
}
action jeter { cost 99 }
policy zÈlÉ = rÉparer
"""

            let options = $"{model} --set pÈage=2 --start Ètat=usÈ"
            expectRead (call $"solve {options} --output {scratch.Folder}/p.json") 20.0 []

            let saved =
                write "p.json" (File.ReadAllText(scratch.Path "p.json").Replace("\u00E9", "È"))

            for policy in [ "zÉlÈ"; saved; write "p.csv" "Ètat,action\nusÈ,rÈparer" ] do
                expectRead (call $"evaluate {options} --policy {policy}") 20.0 []
        }
    ]
