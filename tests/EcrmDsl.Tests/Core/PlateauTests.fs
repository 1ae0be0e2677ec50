/// Models in which some policy can put off the end almost for ever, at almost no loss.
module internal EcrmDsl.Tests.PlateauTests

open Expecto

let private ladder =
    """param top = 41
       discount 1
       state rung in 0..top
       start rung = 1
       terminal when rung == 0 or rung == top
       action up   { ok ~ bernoulli(0.9); let to = if ok then rung + 1 else rung - 1; reward int(to == top); next rung = to }
       action down { ok ~ bernoulli(0.9); let to = if ok then rung - 1 else rung + 1; reward int(to == top); next rung = to }"""

/// The gambler's ruin: the chance of climbing from a rung to the top, when each step falls with some chance.
let private climbs (fall: float) (rung: int) (top: int) =
    let odds = fall / (1.0 - fall)
    (1.0 - pown odds rung) / (1.0 - pown odds top)

/// The same ladder with a fair gamble at its top, which a policy may dread for 1e19 steps.
let private gamble =
    """discount 1
       state rung in 0..42
       start rung = 3
       terminal when rung == 0 or rung == 42
       action up   when rung < 41  { ok ~ bernoulli(0.9); next rung = if ok then rung + 1 else rung - 1 }
       action down when rung < 41  { ok ~ bernoulli(0.9); next rung = if ok then rung - 1 else rung + 1 }
       action jump when rung == 41 { ok ~ bernoulli(0.5); reward int(ok); next rung = 42 }"""

/// A level stretch at the foot of a slope. Merging it would let a policy try the slope again and again.
let private slope =
    """discount 1
       state rung in -41..41
       start rung = -38
       terminal when rung == -41 or rung == 41
       action up   when rung < -1 { ok ~ bernoulli(0.9); next rung = if ok then rung + 1 else rung - 1 }
       action down when rung < -1 { ok ~ bernoulli(0.9); next rung = if ok then rung - 1 else rung + 1 }
       action jump when rung == -1 { next rung = 1 }
       action rest when rung == 0 { ok ~ bernoulli(0.5); reward int(ok); stop }
       action slide when rung > 0 { ok ~ bernoulli(0.1); reward int(ok and rung == 40); next rung = if ok then rung + 1 else rung - 1 }"""

/// Every policy drifts to the middle, and takes over 1e60 steps to leave.
let private well =
    """discount 1
       state rung in 0..200
       start rung = 20
       terminal when rung == 0 or rung == 200
       action move(strong in 0..1) {
         ok ~ bernoulli(0.8 + 0.1 * strong)
         let by = if (rung < 100) == ok then 1 else -1
         reward int(rung + by == 200)
         next rung = rung + by
       }"""

let private side = 32

let private isHole (seed: int) (x: int) (y: int) =
    x + y > 0
    && x + y < 2 * side - 2
    && (x * x * 7919 + y * y * y * 1047 + x * y * 313 + seed * (x + 17 * y)) % 101 < 10

/// FrozenLake: a move goes the chosen way or to either side of it.
let private lake (seed: int) =
    $"""discount 1
        state x in 0..31
        state y in 0..31
        start x = 0, y = 0
        terminal when x + y == 62 or (x + y > 0 and (x * x * 7919 + y * y * y * 1047 + x * y * 313 + {seed} * (x + 17 * y)) %% 101 < 10)
        action walk(way in 0..3) {{
          went ~ {{way: 1 / 3, (way + 1) %% 4: 1 / 3, (way + 3) %% 4: 1 / 3}}
          let nx = clamp(x + [1, 0, -1, 0][went], 0, 31)
          let ny = clamp(y + [0, 1, 0, -1][went], 0, 31)
          reward int(nx + ny == 62)
          next x = nx
          next y = ny
        }}"""

/// Value iteration from 0, which rises to the best chance of crossing.
let private crosses (seed: int) =
    let chance = Array2D.zeroCreate<float> side side
    chance[side - 1, side - 1] <- 1.0

    let mutable change = 1.0

    while change > 1e-11 do
        change <- 0.0

        for x in side - 1 .. -1 .. 0 do
            for y in side - 1 .. -1 .. 0 do
                if x + y < 2 * side - 2 && not (isHole seed x y) then
                    let east, west = chance[min (x + 1) (side - 1), y], chance[max (x - 1) 0, y]
                    let south, north = chance[x, min (y + 1) (side - 1)], chance[x, max (y - 1) 0]
                    let worst = min (min east west) (min south north)
                    let best = (east + west + south + north - worst) / 3.0
                    change <- max change (best - chance[x, y])
                    chance[x, y] <- best

    chance[0, 0]

/// Solves a model, and checks that its saved policy achieves the value. Gives the value and its bound.
let private solved (source: string) (options: string) =
    use scratch = new Repository.Scratch()
    let call = scratch.Write("model.ecrm", source) :: words options
    let answer = json ("solve" :: call @ [ "--output"; scratch.Path "policy.json" ])

    let achieved =
        json ("evaluate" :: call @ [ "--policy"; scratch.Path "policy.json" ])

    let value, bound = number "value" answer, number "error_bound" answer
    expectAtMost bound 1e-5 "the bound"
    expectWithin (bound + number "error_bound" achieved) (number "value" achieved) value "what the policy achieves"
    value, bound

let private expectSolved (source: string) (options: string) (expected: float) =
    let value, bound = solved source options
    expectWithin (bound + 1e-15) value expected "the value"

[<Tests>]
let tests =
    testList "plateaus" [
        let won = climbs 0.1 1 41

        for options, expected in
            [
                "", won
                "--set top=400", climbs 0.1 1 400
                "--measure nested --alpha 0.5 --lambda 0.5", climbs 0.15 1 41
                "--radius 0.05", climbs 0.15 1 41
                "--measure entropic --aversion 1", -log(won * exp -1.0 + 1.0 - won)
                "--measure total --alpha 0.2 --lambda 0.5", 0.5 * won + 0.5 * (won - 0.8) / 0.2
                "--measure var --alpha 0.2 --set top=400", 1.0
                "--measure var --alpha 0.1", 0.0
            ] do
            test $"the ladder has the value of the gambler's ruin ({options})" { expectSolved ladder options expected }

        // Nature makes every step fall with the chance 0.15, and only the mean's half of the weight sees the one reward.
        test "the ladder is solved with thresholds against nature" {
            expectSolved ladder "--radius 0.05 --alpha 0.1 --lambda 0.5" (0.5 * climbs 0.15 1 41)
        }

        test "the ladder is solved with thresholds" { expectSolved ladder "--alpha 0.05 --lambda 0.5" (0.5 * won) }

        test "a plateau may lie below the best value" { expectSolved gamble "" (0.5 * climbs 0.1 3 41) }

        test "putting off a gamble does not lower its value at risk" {
            expectSolved gamble "--measure var --alpha 0.2" 0.0
        }

        test "a level stretch at the foot of a slope gives no second try" {
            expectSolved slope "" (climbs 0.1 3 40 * (0.5 + 0.5 * climbs 0.9 1 41))
        }

        for seed in [ 2; 6 ] do
            test $"a frozen lake agrees with value iteration (seed {seed})" {
                let value, bound = solved (lake seed) ""
                expectWithin (bound + 1e-7) value (crosses seed) "the value"
            }

        for options in
            [
                "--measure total --lambda 1"
                "--measure evar"
                "--measure nested --lambda 0.5"
            ] do
            test $"a process that no policy ends in time is refused ({options})" {
                use scratch = new Repository.Scratch()
                expectRefused ("solve" :: scratch.Write("well.ecrm", well) :: words options) [ "E409"; "1e13 steps" ]
            }

        test "a bound that elimination had no room to narrow says so" {
            use scratch = new Repository.Scratch()

            let ran =
                ecrm [ "solve"; scratch.Write("well.ecrm", well); "--limit"; "effort=1000" ]

            expectMentions [ "state elimination"; "--limit effort" ] ran.Error
            Expect.isFalse (ran.Out.Contains "Infinity") "no screen shows an infinite bound"
        }
    ]
