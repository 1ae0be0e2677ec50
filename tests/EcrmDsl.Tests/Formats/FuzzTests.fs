/// A damaged file gives an answer or a diagnostic, never an unexpected failure, a hang or a runaway.
module internal EcrmDsl.Tests.FuzzTests

open System
open System.IO
open System.IO.Compression
open System.Text
open System.Text.RegularExpressions
open System.Threading.Tasks
open Expecto

let private mutated (random: Random) (bytes: byte[]) =
    let awkward =
        words "\" , ; \n \t - . e999 1e308 -1 0 / % [ ] { } null \"\" 99999999999 ( ) é \uFEFF"
        |> List.map Encoding.UTF8.GetBytes

    let mutate (bytes: byte[]) _ =
        let at =
            random.Next(min bytes.Length (if random.Next 2 = 0 then 400 else Int32.MaxValue))

        match random.Next 6 with
        | _ when bytes.Length < 2 -> bytes
        | 0 -> Array.updateAt at (byte (random.Next 256)) bytes
        | 1 -> Array.updateAt at (byte (48 + random.Next 10)) bytes
        | 2 -> Array.removeManyAt at (min (random.Next(1, 20)) (bytes.Length - at)) bytes
        | 3 -> Array.insertManyAt (random.Next bytes.Length) bytes[at .. at + random.Next 60] bytes
        | _ -> Array.insertManyAt at awkward[random.Next awkward.Length] bytes

    Seq.fold mutate bytes (seq { 0 .. random.Next 3 })

/// Whole words and lines leave more of a text's grammar intact, and so reach further than the parser.
let private reworded (random: Random) (bytes: byte[]) =
    let pick (among: string[]) = among[random.Next among.Length]

    let extremes = [|
        "0"
        "-1"
        "1"
        "0.5"
        "1e-300"
        "1e300"
        "2147483648"
        "9223372036854775807"
    |]

    let pattern = pick [| @"\d+(?:\.\d+)?"; @"[A-Za-z_]+"; @"[^\w\s]+"; @".*\n" |]
    let text = Encoding.UTF8.GetString bytes
    let found = Regex.Matches(text, pattern + "|$")
    let victim = found[random.Next found.Count]

    let other =
        match random.Next 4 with
        | 0 -> ""
        | 1 when pattern.StartsWith @"\d" -> pick extremes
        | _ -> found[random.Next found.Count].Value

    Encoding.UTF8.GetBytes(text.Remove(victim.Index, victim.Length).Insert(victim.Index, other))

let private edited (random: Random) (bytes: byte[]) =
    match random.Next 8 with
    | 0 -> bytes[.. random.Next bytes.Length]
    | 1
    | 2 -> mutated random bytes
    | 3 -> reworded random (reworded random bytes)
    | _ -> reworded random bytes

/// Damages one part inside an archive that is itself sound.
let private mutatedInside (random: Random) (bytes: byte[]) =
    use source = new ZipArchive(new MemoryStream(bytes))
    use result = new MemoryStream()
    let victim = random.Next source.Entries.Count

    using (new ZipArchive(result, ZipArchiveMode.Create, true)) (fun target ->
        for i, entry in Seq.indexed source.Entries do
            use content = new MemoryStream()
            entry.Open().CopyTo content
            use copy = target.CreateEntry(entry.FullName).Open()

            copy.Write(
                if i <> victim then
                    content.ToArray()
                elif entry.Name.EndsWith ".xml" then
                    edited random (content.ToArray())
                else
                    mutated random (content.ToArray())
            ))

    result.ToArray()

let private forest, insurance =
    Repository.example "forest", Repository.example "insurance"

let private exported (ending: string) =
    lazy
        (use scratch = new Repository.Scratch()
         ecrm [ "export"; insurance; "--output"; scratch.Path $"m.{ending}" ] |> ignore
         File.ReadAllBytes(scratch.Path $"m.{ending}"))

let private stored (name: string) =
    lazy (File.ReadAllBytes(Repository.fixture name))

let private written (text: string) = lazy (Encoding.UTF8.GetBytes text)

/// Without its comments, where damage does nothing.
let private source (name: string) =
    lazy (Encoding.UTF8.GetBytes(Regex.Replace(File.ReadAllText(Repository.example name), "#.*", "")))

let private prism =
    """mdp
const int N = 3;
const double p = 1/4;
formula far = x >= N - 1;
global g : bool init false;
module a
  x : [0..N] init 0;
  [go] x < N -> p : (x'=min(x + 2, N)) + 1 - p : (x'=x + 1);
  [] far & !g -> (g'=true) & (x'=mod(x, 2));
  [] x = N -> true;
endmodule
module b = a [x=y] endmodule
label "goal" = x = N | (y > 1 ? g : false);
rewards "time" [go] true : pow(2, x); far : floor(1.5); endrewards
"""

let private wide =
    "Plan\nSTATE,ACTION,NEW,WORN,done,COST,Remarks\n,,(share),(share),(share),(EUR),\n"
    + "new,run,3/4,25%,,0,\"as, found\"\nworn,run,0,0.9,0.1,2.5,\nworn,fix,1,0,0,9,ok\nTotal,,,,,11.5,\n"

let private epochs =
    "epoch;state;action;next;probability;reward;done\n1;0;a;0;0,5;1;no\n1;0;a;1;0,5;1;yes\n1;*;b;1;1;0;no\n"
    + "2;0;a;0;1;-inf;no\n2;*;b;*;1;10;no\n"

/// A slip can make a model that is valid and huge. Low limits refuse that soon, so what is left is a runaway.
let private limits =
    words "states=2000 choices=2e4 transitions=2e5 list=2e4 paths=2e4 work=1e6 actions=2000 budgets=2e5 effort=1e8"
    |> List.collect (fun limit -> [ "--limit"; limit ])

let private asModel (file: string) = [ "solve"; file; "--discount"; "0.9"; "--lambda"; "0.5" ]

let private asPolicyOf (model: string) (options: string) (file: string) =
    [ "evaluate"; Repository.example model; "--policy"; file ] @ words options

let private asking (property: string) (file: string) = [ "solve"; file; "--property"; property ]

let private budgeted = "--measure total --alpha 0.2 --lambda 0.5"

let private unending (ending: string) =
    lazy
        (use scratch = new Repository.Scratch()

         json (
             [
                 "solve"
                 forest
                 "--tolerance"
                 "0.5"
                 "--output"
                 scratch.Path $"p.{ending}"
             ]
             @ words budgeted
         )
         |> ignore

         File.ReadAllBytes(scratch.Path $"p.{ending}"))

let private briefly (file: string) = [ "solve"; file; "--horizon"; "3" ]

let private samples = [
    for name in words "forest insurance three-months gambler frozenlake newsvendor pump secretary" do
        $"{name}.ecrm", source name, edited, asModel
    "model.prism", written prism, edited, asking "R{\"time\"}min=? [ F \"goal\" ]"
    "cups.prism", written PomdpTexts.cups, edited, asking "Pmax=? [ F \"found\" ]"
    "tiger.pomdp", written PomdpTexts.cassandra, edited, briefly
    "tiger.pomdpx", written PomdpTexts.pomdpx, edited, briefly
    "bearing.ecrm", source "bearing", edited, briefly
    "steps.json", stored "pomdp-policy-v1.json", edited, asPolicyOf "tiger" "--horizon 3"
    "table.csv", exported "csv", edited, asModel
    "wide.csv", written wide, edited, asModel
    "epochs.csv", written epochs, edited, asModel
    "archive.npz", exported "npz", mutated, asModel
    "arrays.npz", exported "npz", mutatedInside, asModel
    "sparse.npz", stored "sparse.npz", mutatedInside, asModel
    "archive.xlsx", exported "xlsx", mutated, asModel
    for name in [ "merged.xlsx"; "formula-zero.xlsx"; "date-cost.xlsx" ] do
        name, stored name, mutatedInside, asModel
    for name in [ "cells.mat"; "packed.mat"; "char-states.mat" ] do
        name, stored name, mutated, asModel
    for ending in [ "csv"; "json" ] do
        $"policy.{ending}", stored $"policy-v1.{ending}", edited, asPolicyOf "insurance" ""
        $"budget.{ending}", stored $"policy-v2-budget.{ending}", edited, asPolicyOf "three-months" budgeted

        $"milestones.{ending}",
        stored $"policy-v3.{ending}",
        edited,
        asPolicyOf "spares" "--horizon 4 --discount 1 --start 3"

        $"unending.{ending}", unending ending, edited, asPolicyOf "forest" ""
    "random.json", stored "policy-v1-random.json", edited, asPolicyOf "forest" ""
    "network.json", stored "network-v1.json", edited, asPolicyOf "forest" ""
]

let private expectSurvived (name: string) (bytes: byte[]) (call: string -> string list) =
    use scratch = new Repository.Scratch()
    File.WriteAllBytes(scratch.Path name, bytes)
    let before = GC.GetTotalAllocatedBytes()
    let running = Task.Run(fun () -> ecrm (call (scratch.Path name) @ limits))

    let shown =
        if bytes.Length < 3000 && not (Array.contains 0uy bytes) then
            Encoding.UTF8.GetString bytes
        else
            name

    Expect.isTrue (running.Wait(TimeSpan.FromMinutes 1.0)) $"this hangs:\n{shown}"
    Expect.isLessThan (GC.GetTotalAllocatedBytes() - before) 1_000_000_000L $"this runs away:\n{shown}"
    let ran = running.Result
    Expect.isFalse (ran.Error.Contains "E999" || ran.Error.Contains "E431") $"{ran.Error}\n{shown}"

    Expect.isTrue
        (if ran.Exit = 0 then
             ran.Out <> ""
         else
             ran.Exit <= 3 && ran.Error <> "")
        $"{ran}\n{shown}"

/// In sequence, so that the memory that is counted is one call's.
[<Tests>]
let tests =
    testSequenced
    <| testList "fuzzing" [
        for name, sample, damage, call in samples do
            property $"a damaged {name} gives an answer or a diagnostic" 100 seeds (fun seed ->
                expectSurvived name (damage (Random seed) sample.Value) call)

        property "a damaged property gives an answer or a diagnostic" 100 seeds (fun seed ->
            use scratch = new Repository.Scratch()

            let asked =
                "const k = 2;\n\"a\": Pmax=? [ !g U<=k x=N ];\nP>=0.5 [ G x<3 ];\nR{\"time\"}max=? [ C<=4 ]\n"

            expectSurvived "p.props" (edited (Random seed) (Encoding.UTF8.GetBytes asked)) (fun file -> [
                "solve"
                scratch.Write("m.prism", prism)
                "--properties"
                file
            ]))
    ]
