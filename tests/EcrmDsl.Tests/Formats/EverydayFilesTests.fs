/// One small model in the shapes that users of other tools have.
module internal EcrmDsl.Tests.EverydayFilesTests

open System
open System.IO
open System.Text.RegularExpressions
open Expecto
open EcrmDsl

/// By value iteration in NumPy.
let private worth = 20.689655172

let private rows =
    "0,0,0,0.5,3\n0,0,1,0.5,3\n0,1,0,1,1\n1,0,1,0.25,2\n1,0,2,0.75,2\n1,1,0,1,0\n2,0,2,1,-1\n2,1,0,1,-2\n"

let private header = "state,action,next,probability,reward\n"

let private tables = [
    "other headers", "s,a,s',p,r\n" + rows, "", worth, []
    "headers of one's own",
    "Lage,Plan,Danach,Anteil,Ertrag\n" + rows,
    "--columns state=Lage,action=Plan,next=Danach,probability=Anteil,reward=Ertrag",
    worth,
    []
    "no header", rows, "--columns state,action,next,probability,reward", worth, []
    "a column for each next state",
    "state,action,to_0,to_1,to_2,reward\n0,0,0.5,0.5,,3\n0,1,1,,,1\n1,0,,0.25,0.75,2\n1,1,1,0,0,0\n2,0,0,0,1,-1\n2,1,1,,,-2",
    "",
    worth,
    []
    "units, a total and a fence",
    $"```csv\n{header},,,(share),(EUR)\n{rows}Total,,,6,8\n```",
    "",
    worth,
    [ "units"; "total"; "fence" ]
    "an action that is not available", header + rows + "0,2,1,0.5,99\n0,2,2,0.5,-inf", "", worth, []
    "an unread column", header.Replace("\n", ",qaly\n") + rows, "", worth, [ "N513"; "qaly" ]
    "every state, but for one that is named",
    header + "0,wait,1,1,0\n1,wait,1,1,0\n*,cash,*,1,1\n1,cash,1,1,2",
    "",
    18.0,
    [ "N510" ]
    "every action", header + "0,a,1,1,1\n0,b,1,1,2\n1,*,1,1,1", "", 11.0, [ "N510" ]
    "a state called *", header + "0,a,*,1,1\n*,a,*,1,2", "", 19.0, []
    "an end", header.Replace("\n", ",done\n") + "0,a,0,0.5,1,False\n0,a,0,0.5,1,True", "", 1.0 / 0.55, []
    "epochs",
    "epoch,"
    + header
    + "1,0,a,0,1,1\n1,0,b,1,1,0\n1,1,a,1,1,0\n2,0,a,0,1,1\n2,1,a,1,1,10",
    "",
    9.0,
    [ "N511" ]
    "a time that is only a note", "time," + header + "1,0,a,1,1,1\n2,1,a,1,1,1", "", 10.0, [ "N513" ]
    "thousands that another cell settles", header + "0,a,0,0.5,\"2,500\"\n0,a,0,0.5,0.5", "", 12502.5, [ "N512" ]
    "spaces in quotes", header + "0,a,\"0 \",1,1\n\"0 \",a,\"0 \",1,2", "", 19.0, []
]

let private arrays = [
    "P=P.transpose(1, 0, 2), R=R", "", [ "state,action,next" ]
    "P=P.transpose(2, 1, 0), R=R.T", "", [ "next,state,action" ]
    "P=P.transpose(0, 2, 1), R=R", "", [ "action,next,state" ]
    "P=P.reshape(6, 3), R=R", "--axes action,state,next", []
    "P=P.transpose(1, 0, 2).reshape(6, 3), R=R.ravel()", "", [ "W505" ]
    "transitions=P, rewards=R, comment='x'", "", [ "comment" ]
    "tx=P, r_mat=np.repeat(R.T[:, :, None], 3, 2)", "--columns probability=tx,reward=r_mat", []
]

let private solving (file: string) (options: string) =
    [ "solve"; file; "--discount"; "0.9"; "--start"; "0" ] @ words options

let private python (script: string) (environment: (string * string) list) =
    let ran =
        runProcess
            (if File.Exists "/usr/bin/python3" then
                 "/usr/bin/python3"
             else
                 require "python3")
            [ "-c"; script ]
            environment

    if ran.Error.Contains "No module named" then
        skiptest "NumPy is not installed"

    Expect.equal ran.Exit 0 ran.Error
    ran.Out

[<Tests>]
let tests =
    testList "everyday files" [
        for name, table, options, value, notes in tables do
            test name {
                use scratch = new Repository.Scratch()
                expectRead (solving (scratch.Write("m.csv", table)) options) value notes
            }

        for saved, options, notes in arrays do
            test $"np.savez({saved})" {
                use scratch = new Repository.Scratch()

                let model =
                    "import numpy as np\nP = np.array([[[.5, .5, 0], [0, .25, .75], [0, 0, 1]], [[1, 0, 0]] * 3])\nR = np.array([[3, 1], [2, 0], [-1, -2]])"

                python $"""{model}{'\n'}np.savez(r'{scratch.Path "m.npz"}', {saved})""" []
                |> ignore

                expectRead (solving (scratch.Path "m.npz") options) worth notes
            }

        for file in [ "cells.mat"; "packed.mat"; "sparse.npz" ] do
            test $"{file} is read" { expectRead (solving (Repository.fixture file) "") worth [] }

        test "amounts come from a second file, and a misspelt one is refused" {
            use scratch = new Repository.Scratch()
            let moves = scratch.Write("m.csv", Regex.Replace(header + rows, ",[^,]*\n", "\n"))
            let amounts = "state,action,reward\n0,0,3\n0,1,1\n1,0,2\n2,*,-1\n2,1,-2"
            expectRead (solving moves $"""--amounts {scratch.Write("a.csv", amounts)}""") worth [ "N508" ]

            expectMentions
                [ "E518" ]
                (ecrm (solving moves $"""--amounts {scratch.Write("a.csv", amounts + "\n3,0,1")}""")).Error
        }

        test "amounts may have units, and a first row that only bars an action is none" {
            use scratch = new Repository.Scratch()

            let moves =
                scratch.Write("m.csv", "state,action,next,probability\n0,a,(x),1\n(x),a,(x),1\n(x),b,(x),1")

            let amounts =
                scratch.Write("a.csv", "state,action,cost\n,,(EUR)\n(x),a,inf\n(x),b,1")

            expectRead (solving moves $"--amounts {amounts}") 9.0 [ "N509" ]
        }

        test "a workbook holds a model, a policy and a sweep, and data needs no discount to be checked or exported" {
            use scratch = new Repository.Scratch()

            let table, book, policy =
                scratch.Write("m.csv", header + rows), scratch.Path "m.xlsx", scratch.Path "p.xlsx"

            expectMentions [ "no errors"; "--discount" ] (ecrm [ "check"; table ]).Out
            json [ "export"; table; "--output"; book ] |> ignore
            expectRead (solving book $"--sheet ecrm --output {policy}") worth []
            expectRead ("evaluate" :: (solving book $"--policy {policy}").Tail) worth []
            expectMentions [ "E524"; "ecrm" ] (ecrm (solving book "--sheet other")).Error

            json [
                "sweep"
                table
                "--vary"
                "discount=0.9"
                "--start"
                "0"
                "--output"
                scratch.Path "s.xlsx"
            ]
            |> ignore

            expectWithin
                1e-6
                (Formats.Tables.DataColumn.Read(scratch.Path "s.xlsx", "value", ModelSettings(), ResizeArray())).[0]
                worth
                "the sweep's value"
        }

        test "a discount is also a fraction or a percentage, and a rate gets a warning" {
            let forest (discount: string) =
                json [ "solve"; Repository.example "forest"; "--discount"; discount ]

            Expect.equal
                (number "discount" (forest "97%"), number "discount" (forest "1/1.25"))
                (0.97, 0.8)
                "the discounts"

            expectMentions [ "W403"; "0.97" ] ((forest "0.03").["diagnostics"].ToJsonString())
        }
    ]
