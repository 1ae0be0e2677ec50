/// Intervals in PRISM's language, and a radius on its properties.
module internal EcrmDsl.Tests.PrismIntervalTests

open Expecto

/// From 0, `try` reaches 1 or 2, or stays. `safe` reaches 1 with a chance of 0.3.
let private model (kind: string) (low: float) =
    $"""{kind}
module m
  s : [0..2];
  [try] s=0 -> [{low},0.5]:(s'=1) + [{low},0.2]:(s'=2) + [0.3,1]:true;
  {if kind = "dtmc" then
       ""
   else
       "[safe] s=0 -> 0.3:(s'=1) + 0.7:(s'=2);"}
  [] s>0 -> true;
endmodule
rewards [try] true : 1; {if kind = "dtmc" then "" else "[safe] true : 9;"} endrewards"""

let private asking (source: string) (property: string) (more: string) (job: string list -> unit) =
    use scratch = new Repository.Scratch()

    job (
        [ "solve"; scratch.Write("m.prism", source); "--property"; property ]
        @ words more
    )

let private coin =
    "mdp\nmodule m\n s : [0..2];\n [a] s=0 -> 0.1:(s'=1) + 0.9:true;\n [b] s=0 -> 0.6:(s'=1) + 0.4:(s'=2);\n [] s>0 -> true;\nendmodule"

[<Tests>]
let tests =
    testList "PRISM's intervals" [
        for source, property, more, value in
            [
                model "mdp" 0.1, "Pmaxmin=? [ F s=1 ]", "", 1.0 / 3.0
                model "mdp" 0.1, "Pmaxmax=? [ F s=1 ]", "", 5.0 / 6.0
                model "mdp" 0.1, "Pminmax=? [ F s=2 ]", "", 2.0 / 3.0
                model "mdp" 0.1, "Pmaxmax=? [ F<=2 s=1 ]", "", 0.5 + 0.4 * 0.5
                model "mdp" 0.1, "Pmaxmin=? [ G s!=2 ]", "", 1.0 / 3.0
                model "mdp" 0.1, "Rminmax=? [ F s>0 ]", "", 5.0
                model "mdp" 0.1, "Rminmin=? [ F s>0 ]", "", 1.0 / 0.7
                model "mdp" 0.0, "Pmaxmin=? [ F s=1 ]", "", 0.3
                model "mdp" 0.0, "Rminmax=? [ F s>0 ]", "", 9.0
                model "dtmc" 0.1, "Pmin=? [ F s=1 ]", "", 1.0 / 3.0
                model "dtmc" 0.1, "Rmax=? [ F s>0 ]", "", 5.0
                coin, "Pmax=? [ F s=1 ]", "--radius 0.05", 1.0
                coin, "Pmax=? [ F s=1 ]", "--radius 0.1", 0.5
                coin, "Pmax=? [ F s=1 ]", "--radius 0.7", 0.0
            ] do
            test $"{property} {more} is {value} in a model of {source.Length} characters" {
                asking source property more (fun call -> expectRead call value [])
            }

        test "a bound must hold whatever nature does" {
            for bound, holds in [ 0.29, true; 0.31, false ] do
                asking (model "mdp" 0.1) $"P>={bound} [ F s=1 ]" "" (fun call ->
                    Expect.equal ((json call).["holds"].GetValue<bool>()) holds $"the bound {bound}")
        }

        test "what has no meaning, or no proof, is refused with the reason" {
            for source, property, reason in
                [
                    model "mdp" 0.1, "Pmax=? [ F s=1 ]", "maxmin"
                    model "dtmc" 0.1, "P=? [ F s=1 ]", "range of values"
                    model "mdp" 0.0, "Pminmax=? [ F s=2 ]", "take away the way"
                    model "mdp" 0.0, "Pminmin=? [ F s=2 ]", "take an outcome away"
                    model "mdp" 0.1, "multi(Pmax=? [ F s=1 ], P>=0.1 [ F s=2 ])", "worst case of its own"
                    model "mdp" 0.6, "Pmaxmin=? [ F s=1 ]", "holds no probability"
                    (model "mdp" 0.2).Replace("0.3,1", "0.7,1"), "Pmaxmin=? [ F s=1 ]", "admit no law"
                ] do
                asking source property "" (fun call -> expectRefused call [ reason ])
        }
    ]
