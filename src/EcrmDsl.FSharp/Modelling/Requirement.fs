namespace EcrmDsl.FSharp.Modelling

open EcrmDsl.Diagnostics

/// A promise that a policy must keep, such as `expected "lost" <=. 0.5`.
type Requirement =
    internal
    | Requirement of text: string

    /// As the .ecrm language writes it.
    override this.ToString() : string =
        let (Requirement text) = this
        text

/// One side of a requirement: a sum of multiples of expected amounts and chances, or a ratio of two such sums.
type Quantity =
    internal
    | Atom of text: string
    | Compound of text: string

    /// As the .ecrm language writes it.
    override this.ToString() : string =
        match this with
        | Atom text
        | Compound text -> text

    member private this.Operand: string =
        match this with
        | Atom text -> text
        | Compound text -> $"({text})"

    static member private Number(value: float) : Quantity =
        let text = Numbers.Exact value
        if value < 0.0 then Compound text else Atom text

    static member (+)(left: Quantity, right: Quantity) : Quantity = Compound $"{left} + {right.Operand}"
    static member (+)(left: Quantity, right: float) : Quantity = left + Quantity.Number right
    static member (+)(left: float, right: Quantity) : Quantity = Quantity.Number left + right
    static member (-)(left: Quantity, right: Quantity) : Quantity = Compound $"{left} - {right.Operand}"
    static member (-)(left: Quantity, right: float) : Quantity = left - Quantity.Number right
    static member (-)(left: float, right: Quantity) : Quantity = Quantity.Number left - right
    static member (~-)(own: Quantity) : Quantity = Compound $"-{own.Operand}"

    static member (*)(left: float, right: Quantity) : Quantity =
        Compound $"{Quantity.Number left} * {right.Operand}"

    static member (*)(left: Quantity, right: float) : Quantity = right * left

    static member (/)(left: Quantity, right: Quantity) : Quantity =
        Compound $"{left.Operand} / {right.Operand}"

    static member (/)(left: Quantity, right: float) : Quantity = left / Quantity.Number right
    static member (<=.)(left: Quantity, right: Quantity) : Requirement = Requirement $"{left} <= {right}"
    static member (<=.)(left: Quantity, right: float) : Requirement = left <=. Quantity.Number right
    static member (>=.)(left: Quantity, right: Quantity) : Requirement = Requirement $"{left} >= {right}"
    static member (>=.)(left: Quantity, right: float) : Requirement = left >=. Quantity.Number right

/// The terms of a requirement.
[<AutoOpen>]
module RequirementWords =
    /// The expected total of a tracked amount, discounted like the value; under the average, its amount per step.
    let expected (tracked: string) : Quantity = Atom tracked

    /// The same for the model's own cost or reward.
    let expectedTotal: Quantity = Atom "total"

    /// The same for the count of decisions, or with rates for the time.
    let expectedSteps: Quantity = Atom "steps"

    /// The probability of ever being in a state where a named condition holds. For a file it may be any condition of the language.
    let chance (condition: string) : Quantity = Atom $"chance({condition})"

    /// The probability that the whole total is above a level.
    let chanceAbove (level: float) : Quantity = chance $"total > {Numbers.Exact level}"

    /// The probability that it is below one.
    let chanceBelow (level: float) : Quantity = chance $"total < {Numbers.Exact level}"

    /// For a fleet: the same requirement, to hold for sure in each step.
    let eachStep (requirement: Requirement) : Requirement = Requirement $"{requirement} each step"

    /// The mean of the worst share alpha of the whole total.
    let cvarOfTotal (alpha: float) : Quantity =
        Atom $"cvar(total, {Numbers.Exact alpha})"
