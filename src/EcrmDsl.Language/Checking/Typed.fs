/// A model whose names are resolved, whose types are checked and whose expressions are compiled.
module internal EcrmDsl.Language.Checking.Typed

open System.Collections.Generic
open EcrmDsl
open EcrmDsl.Diagnostics
open EcrmDsl.Models
open EcrmDsl.Processes
open EcrmDsl.Queries
open EcrmDsl.Sources
open EcrmDsl.Transforms
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Values
open EcrmDsl.Language.Syntax.Tree

/// The operations that can also run over many paths at once.
[<RequireQualifiedAccess>]
type Operation =
    | Add
    | Subtract
    | Multiply
    | Divide
    | Least
    | Greatest
    /// An integer as a real.
    | Widen
    /// By its operator.
    | Compare of string
    | Clamp
    /// `low..high`
    | Range
    /// An element of a list.
    | Index
    /// The law of the grid point that a number goes to.
    | Split

/// A state variable. Its cells hold integers, bools as 0 and 1, or the numbers of labels.
[<ReferenceEquality>]
type Variable = {
    Name: Name
    CellType: Kind
    /// The number of cells, for an array.
    Length: int option
    /// The values of one cell.
    Domain: Items
    /// The place of each value in a domain that is no range.
    Places: Dictionary<int64, int64>
    mutable FirstCell: int
    /// Set once a next value has fallen between two points of its grid.
    mutable IsSplit: bool
} with

    /// Whether a next value may be any number, which then goes to the points beside it.
    member this.TakesReals: bool = this.CellType.IsReal || this.Domain.Step <> 0.0

    member this.Cells: int = defaultArg this.Length 1

    member this.Type: Kind =
        if this.Length.IsSome then
            Kind.List this.CellType
        else
            this.CellType

    member this.CellName(element: int) : string =
        if this.Length.IsSome then
            $"{this.Name.Text}[{Numbers.Whole(int64 element)}]"
        else
            this.Name.Text

    /// Where a value stands in the domain, or −1.
    member this.Place(value: int64) : int64 =
        if this.Domain.IsRange then
            let first = this.Domain[0L].Bits

            if value >= first && value <= first + (this.Domain.Length - 1L) then
                value - first
            else
                -1L
        else
            this.Places.GetValueOrDefault(value, -1L)

/// Stands among the variables of a term that reads the belief. No variable can have this name.
[<Literal>]
let BeliefName = "belief(...)"

/// A checked expression.
[<ReferenceEquality>]
type Term = {
    Type: Kind
    Span: Span
    Run: Machine -> Value
    /// Its value, when checking could work that out.
    Known: Value voption
    /// The slots of the action's local names that it reads.
    Locals: Set<int>
    /// The state variables that it reads.
    Variables: Set<string>
    Depth: int
    Form: Form
}

/// What `Run` does, where that is simple.
and [<NoEquality; NoComparison>] Form =
    | Opaque
    | Slot of int
    /// A parameter of a function or a rule, or the name of a comprehension.
    | Temporary of int
    /// The built-in `time`.
    | Time
    /// A body that reads these arguments from these temporaries.
    | Called of slots: int[] * arguments: Term list * body: Term
    /// An action with its arguments.
    | Acting of action: string * arguments: Term list
    /// It has another term's value.
    | Same of Term
    /// It is a function of its parts' values, all of which it needs.
    | Strict of parts: Term list * apply: (Machine -> Value[] -> Value) * Operation option
    | Chosen of condition: Term * yes: Term * no: Term
    /// All of a state variable.
    | Whole of Variable
    | Element of Variable * index: Term
    | Listed of Term list
    /// A comprehension with one `for`, whose name lives in a temporary.
    | Collected of temporary: int * list: Term * conditions: Term list * element: Term
    /// The elements of a list that has some, combined from the first on.
    | Reduced of list: Term * ofEmpty: (unit -> Value) * step: (Value -> Value -> Value) * Operation

/// A name bound inside an action, with its slot on the path.
type Local = { Label: string; Slot: int; Kind: Kind }

/// `next variable[element] = value`; a drawn value is read from a local of its own.
[<ReferenceEquality>]
type Setting = {
    Variable: Variable
    Element: Term option
    Value: Term
    Target: Span
    IsDrawn: bool
}

[<ReferenceEquality>]
type Step =
    | Binds of Local * Term
    /// Gives a `var` another value.
    | Assigns of Local * Term
    | Draws of Local * Term
    /// Counts something that is no cost.
    | Tracks of name: string * Term
    /// Adds to the cost; a reward has the sign −1.
    | Pays of sign: float * Term
    | Sets of Setting
    /// Ends the process after this step.
    | Stops
    /// One of the action's events can happen, at this rate.
    | Occurs of event: int * rate: Term
    | Branches of Term * Step list * Step list
    /// The second local holds the list while the loop runs.
    | Loops of Local * Local * Term * Step list

[<ReferenceEquality>]
type TypedAction = {
    Title: Name
    Arguments: (Local * Term) list
    Guard: Term option
    Steps: Step list
    Slots: int
    /// The blocks after `at rate`. Each is like an action whose arguments are all the names before it.
    Events: TypedAction list
    /// The name that holds what its path has observed, as a number in the model's `Observations`.
    Seen: Local option
} with

    member this.AllSteps: Step list = this.Steps @ List.collect _.Steps this.Events

/// Some cells of the start state, with the distribution of their values.
type StartPart = {
    Cells: int[]
    Options: (int64[] * float)[]
}

/// What a name in the text stands for.
[<NoEquality; NoComparison>]
type Mention = {
    Place: Span
    Definition: Span
    Meaning: Lazy<string>
}

/// What is required of a policy, and what a frontier trades.
[<NoEquality; NoComparison>]
type Demands = {
    Requirements: Requirement list
    Against: Terms option
    Gain: Terms option
    /// The condition of each `chance`, by its text.
    Conditions: (string * Term) list
} with

    /// The model with these, and with a process that has a label for each condition.
    member this.On(model: Model, labelled: Mdp) : Model =
        model.Requiring(labelled, Array.ofList this.Requirements, Option.toObj this.Against, Option.toObj this.Gain)

/// The values that a parameter may take.
[<NoEquality; NoComparison>]
type Latitude =
    | Between of low: float * high: float
    | OneOf of Value[]

[<NoEquality; NoComparison>]
type Parameter = {
    Label: string
    Kind: Kind
    Setting: Value
    Latitude: Latitude option
}

/// The values that a rule's parameter may take.
[<NoEquality; NoComparison>]
type RuleDomain =
    /// Numbers among them ascend.
    | Among of Items
    | Stretch of low: float * high: float

[<NoEquality; NoComparison>]
type RuleParameter = {
    Title: Name
    CellType: Kind
    /// The number of elements, for an array.
    Length: int option
    Domain: RuleDomain
    Temporary: int
} with

    member this.Type: Kind =
        if this.Length.IsSome then
            Kind.List this.CellType
        else
            this.CellType

/// A policy with parameters.
[<NoEquality; NoComparison>]
type TypedRule = {
    Title: Name
    Parameters: RuleParameter list
    Body: Term
    Written: Span
    /// Each place in that text that names a parameter, with the parameter's number.
    Uses: (Span * int) list
} with

    member this.Slots: int[] = [| for parameter in this.Parameters -> parameter.Temporary |]

/// The policy that a claim speaks of.
type Follower =
    | Optimal
    | Declared of name: string

/// What a claim reads of the results.
[<RequireQualifiedAccess>]
type Finding =
    | Best
    /// An argument of the best action. Where that has none of this name, the next temporary holds the action.
    | Argument of name: string * Kind
    | Value
    | ValueOf of Follower
    | Loss of Follower
    | Total of tracked: string * Follower

/// What a monotone claim varies.
type Axis =
    /// Each of these cells in turn, with its name.
    | AlongCells of (string * int) list
    | AlongTime
    | AlongParameter of name: string

type ClaimShape =
    | InEveryState
    | Moves of rises: bool * Axis
    | FromTheStart

/// A checked `property`. Its terms read each finding from a temporary, and that finding's error from the next one.
[<ReferenceEquality>]
type Claim = {
    Heading: string
    Written: Span
    Shape: ClaimShape
    Body: Term
    Proviso: Term option
    Under: Follower option
    Findings: (Finding * int) list
    /// The comparisons that read a finding, which its error may leave open.
    Comparisons: int
    /// The temporary whose bits say how each open comparison comes out; −1 decides them all by the values as they are, and −2 as if their sides were equal.
    Leaning: int
    /// How many temporaries its machine needs.
    Room: int
    /// What it claims whatever `best` is, which must hold also where no decision is made.
    WithoutBest: Claim option
}

[<ReferenceEquality>]
type TypedModel = {
    Source: Source
    Limits: Limits
    /// The model's own, and then the time if it is mentioned.
    Variables: Variable list
    IsTimed: bool
    /// The names of those that a policy does not see.
    Hidden: Set<string>
    Observations: Observations
    /// None makes all states equally likely.
    Start: StartPart list option
    Terminal: Term list
    /// Each `final` with its sign.
    Finals: (float * Term) list
    FinalTracks: (string * Term) list
    HasRates: bool
    /// The continuous laws that are cut into slices.
    Sliced: Span list
    Actions: TypedAction list
    Policies: (string * Term) list
    Rules: TypedRule list
    Demands: Demands
    Objective: Objective
    Written: WrittenQuestion
    Sense: Sense
    Labels: IReadOnlyList<string>
    Temporaries: int
    /// The parameters that can be varied.
    Inputs: UncertainInput list
    /// The tables that `column` and `matrix` read.
    DataFiles: string list
    /// The texts that `import` reads.
    Imported: Source list
    /// Warnings that only `check` and editors show.
    Remarks: Diagnostic list
    Parameters: Parameter list
    Claims: Claim list
    /// The condition of each `assert`, with whether exploring has come to it.
    Assertions: (Span * bool ref) list
    /// Checks a further claim. It raises an EcrmException with all that is wrong.
    ClaimOf: Source -> Claim
    /// The same for an expression over the state and the results, of a needed type if one is given.
    ExpressionOf: Kind option -> Source -> Claim
} with

    /// All that it was read from, its own text first.
    member this.Files: string[] =
        Array.ofList (
            this.Source.Name :: this.DataFiles
            @ List.map (fun (text: Source) -> text.Name) this.Imported
        )

/// The `cost` and `reward` statements among some steps, each with its sign.
let rec payments (steps: Step list) : (float * Term) list =
    steps
    |> List.collect (function
        | Pays(sign, amount) -> [ sign, amount ]
        | Branches(_, yes, no) -> payments yes @ payments no
        | Loops(_, _, _, body) -> payments body
        | Binds _
        | Assigns _
        | Tracks _
        | Draws _
        | Occurs _
        | Sets _
        | Stops -> [])

/// The names that some steps track.
let rec tracked (steps: Step list) : string list =
    steps
    |> List.collect (function
        | Tracks(name, _) -> [ name ]
        | Branches(_, yes, no) -> tracked yes @ tracked no
        | Loops(_, _, _, body) -> tracked body
        | _ -> [])
    |> List.distinct

let rec stops (steps: Step list) : bool =
    steps
    |> List.exists (function
        | Branches(_, yes, no) -> stops yes || stops no
        | Loops(_, _, _, body) -> stops body
        | step -> step.IsStops)

/// The model with the time as its last state variable, which is the cell after all others.
let withTime (mention: Span) (steps: int) (model: TypedModel) : TypedModel =
    let time = {
        Name = {
            Text = Timeline.Variable
            At = mention
        }
        CellType = Kind.Integer
        Length = None
        Domain = Items(0L, int64 steps + 1L)
        Places = null
        IsSplit = false
        FirstCell = model.Variables |> List.sumBy _.Cells
    }

    {
        model with
            Variables = model.Variables @ [ time ]
            IsTimed = true
    }

let domainText (labels: IReadOnlyList<string>) (variable: Variable) : string =
    let listed =
        Types.show labels 12 (Kind.List variable.CellType) (Value(0L, variable.Domain))

    if variable.CellType.IsBool then
        "bool"
    elif
        variable.Domain.IsRange
        || (variable.Domain.Step <> 0.0 && variable.Domain.Length > 1L)
    then
        listed
    else
        "{" + listed.Trim('[', ']') + "}"
