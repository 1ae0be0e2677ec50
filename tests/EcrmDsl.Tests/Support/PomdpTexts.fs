/// The tiger problem in the formats of other tools. SARSOP gives it 19.3714.
module internal EcrmDsl.Tests.PomdpTexts

let tigerValue = 19.3714

let preamble =
    "discount: 0.95\nvalues: reward\nstates: left right\nactions: listen open-left open-right\nobservations: roar-left roar-right\n"

let transitions =
    "T: listen\nidentity\nT: open-left\nuniform\nT: open-right\nuniform\n"

let observations = "O: * uniform\nO: listen\n0.85 0.15\n0.15 0.85\n"

let rewards =
    "R: * : * : * : * 10\nR: listen : * : * : * -1\nR: open-left : left : * : * -100\nR: open-right : right : * : * -100\n"

let cassandra = preamble + transitions + observations + rewards

let private law (own: string) (parents: string) (entries: (string * string) list) =
    let listed = [
        for instance, numbers in entries ->
            $"<Entry><Instance>{instance}</Instance><ProbTable>{numbers}</ProbTable></Entry>\n"
    ]

    $"""<CondProb><Var>{own}</Var><Parent>{parents}</Parent><Parameter type="TBL">
{String.concat "" listed}</Parameter></CondProb>"""

/// It also counts the steps in a visible variable, on whose new value the tiger's law is written.
let pomdpx =
    $"""<?xml version="1.0"?>
<pomdpx version="1.0">
<Discount>0.95</Discount>
<Variable>
<StateVar vnamePrev="tiger_0" vnameCurr="tiger_1"><ValueEnum>left right</ValueEnum></StateVar>
<StateVar vnamePrev="odd_0" vnameCurr="odd_1" fullyObs="true"><NumValues>2</NumValues></StateVar>
<ObsVar vname="roar"><ValueEnum>left right</ValueEnum></ObsVar>
<ActionVar vname="act"><ValueEnum>listen open-left open-right</ValueEnum></ActionVar>
<RewardVar vname="prize"/><RewardVar vname="fee"/>
</Variable>
<InitialStateBelief>{law "tiger_0" "null" [ "-", "uniform" ]}{law "odd_0" "null" [ "s0", "1" ]}</InitialStateBelief>
<StateTransitionFunction>
{law "tiger_1" "act odd_1 tiger_0" [ "* * * *", "0.5"; "listen * - -", "identity" ]}
{law "odd_1" "odd_0" [ "- -", "0 1 1 0" ]}
</StateTransitionFunction>
<ObsFunction>{law "roar" "act tiger_1" [ "* * -", "uniform"; "listen - -", "0.85 0.15 0.15 0.85" ]}</ObsFunction>
<RewardFunction>
<Func><Var>prize</Var><Parent>act tiger_0</Parent><Parameter type="TBL">
<Entry><Instance>- -</Instance><ValueTable>0 0 -100 10 10 -100</ValueTable></Entry></Parameter></Func>
<Func><Var>fee</Var><Parent>act</Parent><Parameter type="TBL">
<Entry><Instance>listen</Instance><ValueTable>-1</ValueTable></Entry></Parameter></Func>
</RewardFunction>
</pomdpx>
"""

/// A coin is hidden under one of two cups, with 0.7 under the first. One peek costs 1 and is right with 0.8, and each lift costs 3.
let cups =
    "pomdp
observables phase, tries endobservables
observable \"glint\" = hint = 1;
const int lifts = 1;
module game
  phase : [0..3]; tries : [0..2]; coin : [0..2]; hint : [0..2];
  [hide] phase = 0 -> 0.7 : (phase' = 1) & (coin' = 1) + 0.3 : (phase' = 1) & (coin' = 2);
  [peek] phase = 1 -> 0.8 : (phase' = 2) & (hint' = coin) + 0.2 : (phase' = 2) & (hint' = 3 - coin);
  [first] (phase = 1 | phase = 2) & tries < lifts -> (tries' = tries + 1) & (phase' = coin = 1 ? 3 : 2);
  [second] (phase = 1 | phase = 2) & tries < lifts -> (tries' = tries + 1) & (phase' = coin = 2 ? 3 : 2);
  [idle] phase = 2 -> true;
endmodule
label \"found\" = phase = 3;
rewards \"price\" [peek] true : 1; [first] true : 3; [second] true : 3; endrewards
"
