/// Tables with a column for each next state.
module internal EcrmDsl.Tests.WideTableTests

open Expecto

/// From `a`, each step costs 1 and ends in the other state half the time.
let private worth = 1.0 / 0.55

let private solving (scratch: Repository.Scratch) (table: string) (start: string) = [
    "solve"
    scratch.Write("m.csv", table)
    "--discount"
    "0.9"
    "--start"
    start
]

let private tables = [
    "headers in capitals", "STATE,ACTION,A,B,COST\na,go,0.5,0.5,1\nb,go,0,1,0", []
    "a prefix in capitals", "STATE,ACTION,TO_A,TO_END,COST\na,go,0.5,0.5,1", []
    "remarks", "state,action,Remarks,a,b,cost\na,go,checked,0.5,0.5,1\nb,go,,0,1,0", [ "N513"; "Remarks" ]
    "no remarks yet", "state,action,a,b,cost,Remarks\na,go,0.5,0.5,1,\nb,go,0,1,0,", [ "N513"; "Remarks" ]
    "a count and a sum", "id,state,action,a,end,Sum,cost\n7,a,go,0.5,0.5,1,1", [ "N513"; "Sum" ]
    "a flag beside the states", "state,action,a,b,done,cost\na,go,0.5,0.5,0,1\nb,go,1,0,1,0", []
    "two ends", "state,action,a,done,terminal,cost\na,go,0.5,0.25,0.25,1", []
    "states called like both columns of a long table",
    "state,action,a,s1,P,cost\na,go,0.5,0.5,0,1\ns1,go,0,0,1,0\nP,go,0,0,1,0",
    []
    "signs", "state,action,a,-1.0,1.0,cost\na,go,0.5,0.5,0,1\n-1,go,0,1,0,0\n1,go,0,0,1,9", []
    "a long table whose states are called like its columns",
    "s,a,s1,p,c\na,go,a,0.5,1\na,go,s1,0.5,1\ns1,go,p,1,0\np,go,p,1,0",
    []
    "a state that nothing leads to", "state,action,a,b,cost\na,go,0.5,0.5,1\nb.,go,0,1,7", [ "N515"; "no column" ]
    "units", "state,action,a,b,cost\n(name),(name),(share),(share),(EUR)\na,go,0.5,0.5,1\nb,go,0,1,0", [ "N509" ]
]

[<Tests>]
let tests =
    testList "wide tables" [
        for name in words "done terminal P p next to C R loss T time stage" do
            test $"a state called {name}, with rows and without" {
                use scratch = new Repository.Scratch()
                let table = $"state,action,a,{name},cost\na,go,0.5,0.5,1"
                expectRead (solving scratch table "a") worth [ "N502" ]
                expectRead (solving scratch $"{table}\n{name},go,0,1,2" name) 20.0 []
            }

        for name, table, notes in tables do
            test name {
                use scratch = new Repository.Scratch()
                expectRead (solving scratch table "a") worth notes
            }

        test "a wrong sum and a wrong cell are still refused" {
            use scratch = new Repository.Scratch()
            expectRefused (solving scratch "state,action,a,T,cost\na,go,0.5,0.4,1\nT,go,0,1,0" "a") [ "E516"; "0.9" ]
            expectRefused (solving scratch "state,action,a,b,cost\na,go,0.5,half,1\nb,go,0,1,0" "a") [ "E512"; "half" ]
        }

        for log in
            [
                "U0,2023-01-01,1,none,0\nU0,2023-02-01,2,none,5"
                "1,1,1,none,0\n1,2,2,none,5"
            ] do
            test $"a log is no table: {log[..5]}" {
                use scratch = new Repository.Scratch()
                expectRefused (solving scratch $"unit,date,state,action,cost\n{log}" "1") [ "no `next` column" ]
            }
    ]
