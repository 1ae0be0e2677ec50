/// Random whole models, in all the ways of writing that bear on structure. A few have a fault, which the start may or may not reach.
module EcrmDsl.Tests.ModelTexts

open System
open FsCheck
open FsCheck.FSharp

[<StructuredFormatDisplay("{Text}")>]
type ModelText = { Text: string }

type private Writer(random: Random) =
    let chance (probability: float) = random.NextDouble() < probability
    let pick (options: 'Option list) = options[random.Next options.Length]
    let oneOf (options: (unit -> string) list) = pick options ()

    let horizon =
        pick [
            "discount 0.9"
            "discount 0.6"
            "horizon 3"
            "horizon 5\ndiscount 0.8"
            "horizon 1"
            "horizon average"
        ]

    let isFinite = horizon.StartsWith "horizon" && horizon <> "horizon average"
    let isTimed = isFinite && chance 0.5
    let canEnd = horizon <> "horizon average" && chance 0.4
    let hasGrid = chance 0.25
    let hasMood = chance 0.3

    /// A counter with a wide range leaves most combinations empty.
    let hasCounter = isFinite && chance 0.35
    let mutable fresh = 0

    let newName () =
        fresh <- fresh + 1
        $"_v{fresh}"

    /// A whole number that is not negative.
    let rec number (names: string list) (depth: int) : string =
        let part () = number names (depth - 1)

        if depth = 0 || chance 0.3 then
            pick [
                yield! names
                yield! names
                "0"
                "1"
                "2"
                "a"
                "w[0]"
                "w[1]"
                "load"
                if isTimed then
                    "time"
            ]
        else
            oneOf [
                fun () -> $"({part ()} + {part ()})"
                fun () -> $"({part ()} * {part ()} %% 4)"
                fun () -> $"max({part ()} - {part ()}, 0)"
                fun () -> $"min({part ()}, {part ()})"
                fun () -> $"(if {condition names (depth - 1)} then {part ()} else {part ()})"
                fun () -> $"w[{part ()} %% 2]"
                fun () -> $"prices[{part ()} %% 3]"
                fun () -> $"sum(w[j] + 1 for j in 0..1 if w[j] <= {part ()})"
                fun () -> $"twice({part ()})"
                fun () -> if chance 0.1 then $"prices[{part ()}]" else "max(w)"
            ]

    and condition (names: string list) (depth: int) : string =
        let side () = number names depth

        oneOf [
            fun () -> $"{side ()} < {side ()}"
            fun () -> $"{side ()} == {side ()}"
            fun () -> $"({side ()} > 0 and {side ()} < 2)"
            fun () -> $"({side ()} > 1 or any(w[j] == 2 for j in 0..1))"
            fun () -> if hasMood then "mood == calm" else $"{side ()} != 1"
        ]

    let law (names: string list) =
        oneOf [
            fun () -> $"binomial(2, 1 / ({number names 1} + 2))"
            fun () -> $"uniform(0..{number names 1} %% 3)"
            fun () -> $"{{{number names 1}: 0.25, {number names 1}: 0.75}}"
            fun () -> "{0: 0.9, 2: 0.1}"
            fun () -> $"binomial(1, ({number names 1} %% 3) / 2)"
        ]

    let place (names: string list) =
        if chance 0.03 then number names 1
        elif chance 0.5 then $"min({number names 2}, 2)"
        else $"{number names 2} %% 3"

    let rec setting (names: string list) (variable: string) : string =
        match variable with
        | _ when chance 0.2 -> $"if {condition names 1} {{\n{setting names variable}\n}}"
        | _ when chance 0.15 ->
            $"if {condition names 1} {{\n{setting names variable}\n}} else {{\n{setting names variable}\n}}"
        | "a" when chance 0.3 -> $"next a ~ binomial(2, 1 / ({number names 1} + 2))"
        | "a" -> $"next a = {place names}"
        | "mood" -> $"next mood ~ {{calm: 1 / ({number names 1} + 1), wild: rest}}"
        | "level" -> $"next level = min(level / 2 + {number names 1} / 2, 4)"
        | _ ->
            let own = newName ()

            oneOf [
                fun () -> $"next w[{number names 1} %% 2] = {place names}"
                fun () -> $"next w = [w[1], {place names}]"
                fun () -> $"for i in 0..1 {{\n{own} ~ {law names}\nnext w[i] = min(w[i] + {own}, 2)\n}}"
                fun () ->
                    let inner = "i" :: own :: names
                    $"for i in 0..1 {{\nif i == {names[names.Length - 1]} {{ next w[i] = 0 }} else {{\n{own} ~ {law names}\nnext w[i] = {place inner}\n}}\n}}"
                fun () ->
                    $"var {own} = {number names 1}\nfor i in 0..1 {{\nnext w[i] = max(w[i] - {own}, 0)\n{own} = max({own} - w[i], 0)\n}}\ncost {own}"
            ]

    let rec statements (names: string list) (count: int) (unset: string list) : string list =
        let name = newName ()

        let plain (text: string) =
            text :: statements names (count - 1) unset

        let binding (text: string) =
            text :: statements (name :: names) (count - 1) unset

        match unset, random.Next 10 with
        | [], _ when count <= 0 -> []
        | variable :: others, roll when count <= 0 || roll < 2 ->
            setting names variable :: statements names count others
        | _, (0 | 2 | 3 | 4) -> binding $"{name} ~ {law names}"
        | _, 5 -> binding $"let {name} = {number names 2}"
        | _, 6 -> plain $"track used {number names 1}"
        | _, 7 when canEnd && chance 0.5 -> plain $"if {condition names 1} {{ stop }}"
        | _, 7 -> plain $"if {condition names 1} {{ cost {number names 1} }}"
        | _ -> plain $"cost {number names 2} - {number names 1} / 2"

    let body (argument: string) =
        let variables = [|
            "a"
            "w"
            (if hasMood then "mood" else "")
            (if hasGrid then "level" else "")
        |]

        random.Shuffle variables

        let unset = [
            for variable in variables do
                if variable <> "" && chance 0.85 then
                    variable
        ]

        String.concat "\n" [
            yield! statements [ argument ] (random.Next(1, 6)) unset
            $"cost {number [ argument ] 1} + {random.Next 100} / 128"

            if hasGrid then
                "cost level"
            if hasCounter then
                $"next count = count + {pick [ 1; 7 ]}"
        ]

    let start =
        String.concat ", " [
            pick [ "a = 0"; "a = 1"; "a ~ uniform(0..1)" ]
            pick [ "w = 0"; "w = [1, 2]"; "w = 0"; "w ~ binomial(1, 0.3)" ]
            if hasMood then
                "mood = calm"
            if hasGrid then
                "level = 2"
            if hasCounter then
                "count = 0"
        ]

    member _.Text =
        String.concat "\n" [
            ""
            horizon
            pick [ ""; "risk alpha = 0.2, lambda = 0.5"; "risk alpha = 0.05, lambda = 0.9" ]
            "let prices = [3, 0, 1]\nlet twice(x) = 2 * x\nlet load = a + sum(w)"
            if hasCounter then
                "state count in 0..2000"
            "state a in 0..2\nstate w[2] in 0..2"
            if hasMood then
                "state mood in {calm, wild}"
            if hasGrid then
                "state level in 0..4 by 2"
            if hasCounter || chance 0.85 then
                $"start {start}"
            if canEnd && chance 0.7 then
                $"terminal when a == 2 and {condition [] 1}"
            if (canEnd || isFinite) && chance 0.4 then
                $"final cost {number [] 2}"
            if (canEnd || isFinite) && chance 0.2 then
                $"final track left {number [] 1}"
            let domain = pick [ "0..1"; "0..2"; "0..a"; "0..2 - w[0]" ]
            $"action act(k in {domain}) {{\n" + body "k" + "\n}"

            if chance 0.6 then
                let guard = condition [ "k" ] 1
                $"action other(k in 0..1) when {guard} {{\n" + body "k" + "\n}"

            "policy plain = act(0)"
        ]

let models: Arbitrary<ModelText> =
    Gen.choose (0, Int32.MaxValue - 1)
    |> Gen.map (fun seed -> { Text = Writer(Random seed).Text })
    |> Arb.fromGen
