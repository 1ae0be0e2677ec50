/// Properties that the graph settles, whatever the rounding.
module internal EcrmDsl.Tests.PrismGraphTests

open Expecto
open EcrmDsl.Tests.PrismModels

/// It is absorbed in x=2, however long it goes to and fro before.
let private absorbed =
    "ctmc module m x : [0..2]; [] x=0 -> 2 : (x'=1); [] x=1 -> 3 : (x'=0) + 0.25 : (x'=2); endmodule
     rewards x=0 : 4; endrewards"

/// It spends about 1e-30 of its time in x=2.
let private rare =
    "dtmc module m x : [0..2]; [] x<2 -> 1e-15 : (x'=x+1) + 1-1e-15 : (x'=0); [] x=2 -> (x'=0); endmodule
     rewards x=2 : 1; endrewards"

/// A policy may stay in x=0, or move on to go round x=1 and x=2.
let private optional =
    "mdp module m x : [0..2]; [stay] x=0 -> true; [go] x=0 -> 0.5 : (x'=1) + 0.5 : true; [] x>0 -> (x'=3-x); endmodule"

/// From x=0 the goal is likely, and from x=1 out of reach.
let private twoStarts =
    "dtmc module m x : [0..2]; [] x=0 -> 0.3 : (x'=0) + 0.6 : (x'=2) + 0.1 : (x'=1); [] x>0 -> true; endmodule init x<2 endinit"

let private verdicts = [
    absorbed, "S>0 [ x=0 ]", false
    absorbed, "S<=0 [ x=0 ]", true
    absorbed, "S>=1 [ x=2 ]", true
    absorbed, "S<1 [ x=2 ]", false
    absorbed, "R>0 [ S ]", false
    absorbed, "S=? [ x=0 ] = 0", true
    absorbed, "S>0 [ x=2 ] & !S>0 [ x=1 ]", true
    rare, "S>0 [ x=2 ]", true
    rare, "S<1 [ x<2 ]", true
    rare, "S>=1 [ x<2 ]", false
    rare, "R>0 [ LRA ]", true
    rare, "R<=0 [ C<=2 ]", true
    rare, "R>0 [ C<=3 ]", true
    rare, "R>0 [ F x=2 ]", false
    rare, "P<1 [ G<=2 x<2 ]", true
    optional, "S>0 [ x=1 ]", false
    optional, "S<1 [ x=0 ]", false
    optional, "S<1 [ x=1 ]", true
    twoStarts, "P>0 [ F x=2 ]", false
    twoStarts, "P<1 [ G x<2 ]", false
    twoStarts, "S>0 [ x=2 ]", false
    twoStarts, "S>0 [ x=1 ]", true
]

[<Tests>]
let tests =
    testList "what the graph settles" [
        for number, (model, property, expected) in List.indexed verdicts do
            test $"{number}: {property} is {expected}" {
                Expect.equal ((answer model property).["holds"].GetValue<bool>()) expected property
            }

        test "a model with one policy is given no coin" {
            let shop =
                "mdp module m lit : bool; [open] !lit -> 0.5 : (lit'=true) + 0.5 : true; [sell] lit -> true; endmodule
                 rewards \"sales\" [sell] true : 2; endrewards rewards \"tries\" [open] true : 1; endrewards"

            let found = answer shop "multi(R{\"tries\"}min=? [ C ], R{\"sales\"}>=10 [ C ])"
            expectWithin 1e-9 (number "value" found) 2.0 "the tries"
            Expect.isFalse (found["tosses_coins"].GetValue<bool>()) "no coin"
            Expect.isTrue (found["requirements"].[0].["met"].GetValue<bool>()) "met"
            Expect.isNull (found["requirements"].[0].["left"]) "the sales have no limit"
        }
    ]
