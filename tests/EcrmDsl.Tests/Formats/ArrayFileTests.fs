/// MATLAB files, built here element by element as the format's manual lays them out, and damaged archives.
module internal EcrmDsl.Tests.ArrayFileTests

open System
open System.IO
open System.IO.Compression
open System.Text
open Expecto

let private wholes (numbers: int list) = [|
    for number in numbers do
        yield! BitConverter.GetBytes number
|]

let private element (kind: int) (data: byte[]) =
    Array.concat [ wholes [ kind; data.Length ]; data; Array.zeroCreate (-data.Length &&& 7) ]

let private ascii (text: string) =
    element 1 (Encoding.ASCII.GetBytes text)

let private variable (flags: int) (parts: byte[] list) =
    element 14 (Array.concat (element 6 (wholes [ flags; 0 ]) :: parts))

let private array (flags: int) (name: string) (shape: int list) (parts: byte[] list) =
    variable flags (element 5 (wholes shape) :: ascii name :: parts)

let private doubles (numbers: float list) =
    element 9 [|
        for number in numbers do
            yield! BitConverter.GetBytes number
    |]

let private stringObject (name: string) =
    variable 17 [
        ascii name
        ascii "MCOS"
        ascii "string"
        array 13 "" [ 1; 1 ] [ element 6 (wholes [ 1 ]) ]
    ]

/// Two states that stay where they are, and pay 1 and 5.
let private p, r =
    array 6 "P" [ 2; 2 ] [ doubles [ 1; 0; 0; 1 ] ], array 6 "R" [ 2; 1 ] [ doubles [ 1; 5 ] ]

let private sparse (flags: int) (values: byte[]) =
    array flags "P" [ 2; 2 ] [ element 5 (wholes [ 0; 1 ]); element 5 (wholes [ 0; 1; 2 ]); values ]

let private names (width: int) (letters: byte[]) =
    array 4 "states" [ 2; width ] [ letters ]

let private packed (damage: byte[] -> byte[]) (plain: byte[]) =
    use bytes = new MemoryStream()
    using (new ZLibStream(bytes, CompressionLevel.NoCompression)) (fun stream -> stream.Write(plain, 0, plain.Length))
    let data = damage (bytes.ToArray())
    Array.append (wholes [ 15; data.Length ]) data

let private solving (scratch: Repository.Scratch) (variables: byte[] list) (start: string) =
    File.WriteAllBytes(
        scratch.Path "m.mat",
        Array.concat (Array.create 124 ' 'B :: [| 0uy; 1uy; 'I'B; 'M'B |] :: variables)
    )

    [ "solve"; scratch.Path "m.mat"; "--discount"; "0.9"; "--start"; start ]

let private read = [
    "MATLAB's logical sparse matrix", [ sparse 0x205 (element 9 [| 1uy; 1uy |]); r ], "1", []
    "a logical sparse matrix of bytes", [ sparse 0x205 (element 2 [| 1uy; 1uy |]); r ], "1", []
    "a logical sparse matrix of doubles, in the class of bytes", [ sparse 0x209 (doubles [ 1; 1 ]); r ], "1", []
    "names in 16 bits", [ p; r; names 3 (element 4 (Encoding.Unicode.GetBytes "néetw ")) ], "ét", []
    "names in UTF-8, by characters", [ p; r; names 3 (element 16 (Encoding.UTF8.GetBytes "néetw ")) ], "ét", []
    "names in UTF-8, by bytes", [ p; r; names 3 (element 16 [| 'n'B; 0xC3uy; 'e'B; 0xA9uy; 'w'B; 't'B |]) ], "ét", []
    "a string that is not needed", [ p; r; stringObject "author" ], "1", [ "N513"; "author" ]
    "compressed arrays", [ packed id p; packed id r ], "1", []
]

let private refused = [
    for name in [ "sense"; "states"; "actions" ] do
        $"{name} as a string", [ p; r; stringObject name ], [ $"`{name}`"; "single quotes" ]
    "a cell array of strings", [ p; r; array 1 "states" [ 1; 2 ] [ stringObject ""; stringObject "" ] ], [ "`states`" ]
    "a struct", [ p; r; array 2 "sense" [ 1; 1 ] [] ], [ "`sense` is a struct" ]
    "complex rewards", [ p; array 0x806 "R" [ 2; 1 ] [ doubles [ 1; 5 ]; doubles [ 1; 1 ] ] ], [ "`R` is complex" ]
    "an element of no known kind", [ p; r; element 41 (Array.create 8 1uy) ], [ "damaged" ]
    "a file that ends within a tag", [ p; r; [| 14uy; 0uy |] ], [ "damaged" ]
    "a wrong checksum", [ p; packed (fun data -> Array.updateAt (data.Length - 5) 0uy data) r ], [ "checksum" ]
    "a lost checksum", [ p; packed (fun data -> data[.. data.Length - 5]) r ], [ "checksum" ]
]

[<Tests>]
let tests =
    testList "array files" [
        for name, variables, start, notes in read do
            test $"read: {name}" {
                use scratch = new Repository.Scratch()
                expectRead (solving scratch variables start) 50.0 notes
            }

        for name, variables, parts in refused do
            test $"refused: {name}" {
                use scratch = new Repository.Scratch()
                expectRefused (solving scratch variables "1") parts
            }

        test "SciPy's matrix of names" {
            expectRead
                [
                    "solve"
                    Repository.fixture "char-states.mat"
                    "--discount"
                    "0.9"
                    "--start"
                    "worn"
                ]
                50.0
                []
        }

        test "an array whose name is damaged is not passed over" {
            expectRefused [ "solve"; Repository.fixture "damaged.npz"; "--discount"; "0.9" ] [ "damaged" ]
        }

        test "an array that a requirement names is tracked" {
            use scratch = new Repository.Scratch()
            let harm = array 6 "harm" [ 2; 1 ] [ doubles [ 2; 3 ] ]

            let answer =
                json (solving scratch [ p; r; harm ] "1" @ [ "--require"; "harm <= 40" ])

            expectWithin 1e-6 (number "left" (answer["requirements"][0])) 30.0 "3 in each of 10 discounted steps"
            expectRefused (solving scratch [ p; r; harm ] "1" @ [ "--require"; "hram <= 40" ]) [ "did you mean `harm`" ]
        }

        for name in [ "sparse.npz"; "packed.mat"; "merged.xlsx" ] do
            test $"one wrong bit in {name} is refused, or changes nothing" {
                use scratch = new Repository.Scratch()
                let bytes = File.ReadAllBytes(Repository.fixture name)

                let solved (file: string) =
                    ecrm [ "solve"; file; "--discount"; "0.9"; "--json" ]

                let value (ran: Ran) =
                    number "value" (Json.Nodes.JsonNode.Parse ran.Out)

                let sound = value (solved (Repository.fixture name))

                for at in 0 .. 1 + bytes.Length / 600 .. bytes.Length - 1 do
                    File.WriteAllBytes(scratch.Path name, Array.updateAt at (bytes[at] ^^^ (1uy <<< at % 8)) bytes)
                    let ran = solved (scratch.Path name)
                    Expect.isTrue (ran.Exit = 1 || (ran.Exit = 0 && value ran = sound)) $"at byte {at}: {ran.Out}"
            }
    ]
