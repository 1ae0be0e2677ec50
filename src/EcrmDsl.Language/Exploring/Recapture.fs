/// Estimates the number of states from random episodes, by how many are met in just one episode and in just two. That is Chao's estimator,
/// which is a lower bound however unevenly the episodes spread.
module internal EcrmDsl.Language.Exploring.Recapture

open System
open EcrmDsl.Numerics
open EcrmDsl.Language.Values

/// The steps of the first round. Each round takes as many as all before it.
[<Literal>]
let private FirstSteps = 25_000

[<Literal>]
let private MostSteps = 400_000

[<Literal>]
let private LongestEpisode = 500

/// For each state that was met: the last episode that met it, and how many did.
[<Sealed>]
type private Incidence(width: int) =
    let states = KeyTable width
    let last = ResizeArray<int>()
    let counts = ResizeArray<int>()

    member _.Note(packed: int64[], episode: int) : unit =
        match states.Add(ReadOnlySpan packed) with
        | state when state = last.Count ->
            last.Add episode
            counts.Add 1
        | state when last[state] <> episode ->
            last[state] <- episode
            counts[state] <- counts[state] + 1
        | _ -> ()

    /// `caution` scales the states that were met twice, which come in runs and so vary much by chance.
    member _.Estimate(caution: float -> float) : float =
        let once = counts |> Seq.filter ((=) 1) |> Seq.length |> float
        let twice = counts |> Seq.filter ((=) 2) |> Seq.length |> float
        float counts.Count + once * once / (2.0 * caution twice)

/// The states of one episode. With the chance `leaning`, a step takes the episode's own favourite place among the choices.
let private run
    (program: Program)
    (machine: Machine)
    (random: RandomStream)
    (start: int64[])
    (steps: int)
    (leaning: float)
    : ResizeArray<int64[]> =
    let layout, favourite, visited = program.Layout, random.NextDouble(), ResizeArray()

    let rec go (packed: int64[]) (step: int) =
        visited.Add packed

        let choices =
            if step < steps then
                program.Choices(machine, packed)
            else
                ResizeArray()

        if choices.Count > 0 then
            let place =
                if random.NextDouble() < leaning then
                    favourite
                else
                    random.NextDouble()

            let choice = choices[int (place * float choices.Count)]
            program.Begin(machine, packed, choice)
            choice.Action.Sample.Invoke machine
            go machine.Path[layout.Next .. layout.Assigned - 1] (step + 1)

    go start 0
    visited

/// It gives up early where the episodes keep meeting the same states.
let private estimate (program: Program) (machine: Machine) (start: int64[]) (most: float) (leans: bool) : float option =
    let random, met = RandomStream(0L, 0L), Incidence program.Layout.Words

    let length =
        min LongestEpisode (program.Model.Objective.Horizon.Steps.GetValueOrDefault LongestEpisode)

    // Under a horizon the early states are few, and meeting them again would hide how many the late ones are.
    let skipped =
        if program.Model.Objective.Horizon.Steps.HasValue then
            0.5
        else
            0.0

    machine.Pick <- fun law -> random.Pick(ReadOnlySpan law.Probabilities)

    let rec round (episode: int) (taken: int) (due: int) =
        machine.Cancellation.ThrowIfCancellationRequested()

        if taken < due then
            let visited =
                run program machine random start length (if leans then random.NextDouble() else 0.0)

            for packed in Seq.skip (int (skipped * float visited.Count)) visited do
                met.Note(packed, episode)

            round (episode + 1) (taken + visited.Count) due
        else
            let cautious =
                met.Estimate(fun twice -> 1.5 * twice + 10.0 * (1.0 - skipped) * float length)

            if cautious > most then
                Some cautious
            elif due >= MostSteps || 10.0 * met.Estimate(fun twice -> twice + 1.0) < most then
                None
            else
                round episode taken (2 * due)

    round 0 0 FirstSteps

/// A cautious estimate, if it is above `most`. Even chances spread best over what recent choices were, and leaning ones over their counts.
let statesAbove (program: Program) (machine: Machine) (start: int64[]) (most: float) : float option =
    List.tryPick (estimate program machine start most) [ true; false ]
