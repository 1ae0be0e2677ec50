namespace EcrmDsl.FSharp.Modelling

open EcrmDsl.FSharp

/// What one path has paid and counted so far. A reward is a negative cost.
[<Struct; NoEquality; NoComparison>]
type internal Ledger = {
    Cost: float
    HasRewards: bool
    Counted: struct (string * float) list
} with

    static member Empty: Ledger = {
        Cost = 0.0
        HasRewards = false
        Counted = []
    }

    member this.Plus(other: Ledger) : Ledger = {
        Cost = this.Cost + other.Cost
        HasRewards = this.HasRewards || other.HasRewards
        Counted = this.Counted @ other.Counted
    }

/// A random result, with what is paid and counted on the way to it. `outcome { ... }` writes one.
[<Sealed>]
type Transition<'T> internal (paths: Dist<struct (Ledger * 'T)>) =
    member internal _.Paths: Dist<struct (Ledger * 'T)> = paths

module internal Transitions =
    let ofDist (source: Dist<'T>) : Transition<'T> =
        Transition(source |> Dist.map (fun value -> struct (Ledger.Empty, value)))

    let recording (ledger: Ledger) : Transition<unit> =
        Transition(Dist.certainly (struct (ledger, ())))

    let bind (next: 'T -> Transition<'U>) (source: Transition<'T>) : Transition<'U> =
        source.Paths
        |> Dist.bind (fun (struct (before: Ledger, value)) ->
            (next value).Paths
            |> Dist.map (fun (struct (after, result)) -> struct (before.Plus after, result)))
        |> Transition

    let traverse (each: 'T -> Transition<'U>) (items: seq<'T>) : Transition<'U list> =
        Dist.traverse (fun item -> (each item).Paths) items
        |> Dist.map (fun parts ->
            let total =
                parts
                |> List.fold (fun (sum: Ledger) (struct (own, _)) -> sum.Plus own) Ledger.Empty

            struct (total, [ for _, value in parts -> value ]))
        |> Transition

/// The builder behind `outcome { ... }`.
[<Sealed>]
type OutcomeBuilder internal () =
    /// `let!` draws from a distribution.
    member _.Bind(source: Dist<'T>, next: 'T -> Transition<'U>) : Transition<'U> =
        Transition(source |> Dist.bind (fun value -> (next value).Paths))

    /// `do!` and `let!` run another outcome, such as `cost 2.0` or a part that several actions share.
    member _.Bind(source: Transition<'T>, next: 'T -> Transition<'U>) : Transition<'U> = Transitions.bind next source

    /// `return`
    member _.Return(value: 'T) : Transition<'T> =
        Transitions.ofDist (Dist.certainly value)

    /// `return!` with a distribution.
    member _.ReturnFrom(source: Dist<'T>) : Transition<'T> = Transitions.ofDist source

    /// `return!` with another outcome.
    member _.ReturnFrom(source: Transition<'T>) : Transition<'T> = source

    /// An `if` without an `else`.
    member _.Zero() : Transition<unit> = Transitions.recording Ledger.Empty

    /// The rest of a block.
    member _.Delay(rest: unit -> Transition<'T>) : Transition<'T> = rest ()

    /// What follows an `if`.
    member _.Combine(first: Transition<unit>, rest: Transition<'T>) : Transition<'T> =
        Transitions.bind (fun () -> rest) first

    /// What follows a `for`.
    member _.Combine(first: Transition<unit list>, rest: Transition<'T>) : Transition<'T> =
        Transitions.bind (fun _ -> rest) first

    /// `for` runs its body once for each item, independently, and gives the list of the results.
    member _.For(items: seq<'T>, each: 'T -> Transition<'U>) : Transition<'U list> = Transitions.traverse each items

/// What happens while an action holds, in continuous time.
[<NoEquality; NoComparison>]
type Happening<'State> =
    internal
    | During of Transition<unit>
    | AtRate of float * Transition<'State>

/// The words of a step.
[<AutoOpen>]
module OutcomeWords =
    /// Writes a step as a program that draws, pays, counts, and returns the next state.
    let outcome: OutcomeBuilder = OutcomeBuilder()

    /// Adds to the step's cost.
    let cost (amount: float) : Transition<unit> =
        Transitions.recording { Ledger.Empty with Cost = amount }

    /// Adds to the step's reward. A model that reaches one has its values reported as rewards less costs.
    let reward (amount: float) : Transition<unit> =
        Transitions.recording {
            Ledger.Empty with
                Cost = 0.0 - amount
                HasRewards = true
        }

    /// Counts something that is no cost, and that a requirement can name.
    let track (name: string) (amount: float) : Transition<unit> =
        Transitions.recording {
            Ledger.Empty with
                Counted = [ struct (name, amount) ]
        }

    /// An event that happens so many times in a unit of time on average. Its amounts are paid once, when it does.
    let atRate (rate: float) (event: Transition<'State>) : Happening<'State> = AtRate(rate, event)

    /// Amounts that run for each unit of time.
    let during (amounts: Transition<unit>) : Happening<'State> = During amounts
