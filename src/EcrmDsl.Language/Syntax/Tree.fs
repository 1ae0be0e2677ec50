/// A model as it is written.
module internal EcrmDsl.Language.Syntax.Tree

open EcrmDsl.Numerics

type Name = { Text: string; At: Span }

type Expression = { Form: Form; Span: Span }

and Form =
    | Integer of int64
    | Real of float
    | Boolean of bool
    | Text of string
    | Reference of string
    | Unary of operator: string * Expression
    | Binary of operator: string * Expression * Expression
    | Conditional of condition: Expression * Expression * Expression
    | Call of Name * Expression list
    | Index of Expression * Expression
    | ListOf of Expression list
    /// `{a, b}`: a list, whose plain names are declared as labels when it is a domain.
    | SetOf of Expression list
    | Comprehension of Expression * Clause list
    | Weighted of (Expression * Expression) list
    /// `[key: value, ...]`
    | Keyed of (Expression * Expression) list
    /// `low..high by step`
    | Stepped of Expression * Expression * Expression
    /// `mean = e`, as an argument of a law.
    | Named of Name * Expression
    /// `bridge.wear` or `best.amount`
    | Field of Expression * Name

and Clause =
    | Each of Name * Expression
    | Where of Expression

/// `stock = e`, `wear[i] = e` or `health ~ d`, after `next` or `start`.
type Assignment = {
    Target: Name
    Element: Expression option
    IsDrawn: bool
    Value: Expression
}

type Statement =
    | Draw of Name * Expression
    | Bind of Name * Expression
    /// `var left = e`
    | Vary of Name * Expression
    /// `left = e`
    | Assign of Name * Expression
    | Track of Name * Expression
    | Cost of Expression
    | Reward of Expression
    | Next of Assignment
    | Stop
    | Observe of Expression
    | If of Expression * Statement list * Statement list
    | For of Name * Expression * Statement list
    /// `at rate e { ... }`, with the place of its two words.
    | Event of Span * Expression * Statement list
    /// `do week(3)`, with the place of all of it.
    | Do of Span * Name * Expression list
    | Assert of Expression

type ActionSyntax = {
    Name: Name
    Arguments: (Name * Expression) list
    Guard: Expression option
    Body: Statement list
}

type StepSyntax = {
    Title: Name
    Parameters: Name list
    Statements: Statement list
}

type ClaimForm =
    | Always
    /// `rises with x` or `falls with x`
    | Monotone of rises: bool * along: Expression
    | OfResults

type ClaimSyntax = {
    Kind: ClaimForm
    Subject: Expression
    When: Expression option
    Under: Name option
    Stated: Span
}

/// `fleet group in rows("groups.csv") times group.patients`
type FleetSyntax = {
    Unit: Name
    Among: Expression
    Times: Expression option
}

/// `policy capped(level in 5..80, caps[7] in 2..12) = ...`
type RuleSyntax = {
    Heading: Name
    /// Each parameter, with its length if it is an array, and its domain.
    Varied: (Name * Expression option * Expression) list
    Rule: Expression
}

/// The operator that stands for these words after a requirement.
[<Literal>]
let EachStep = "each step"

type Content =
    | Param of Name * Expression
    | Let of Name * Expression
    | Function of Name * Name list * Expression
    | Discount of Expression
    | Horizon of Expression
    /// `final cost e` has the sign 1, and `final reward e` has −1.
    | Final of sign: float * Expression
    | FinalTrack of Name * Expression
    | Risk of (Name * Expression) list
    | State of Name * size: Expression option * domain: Expression * isHidden: bool
    | Start of Assignment list
    | Terminal of Expression
    | Action of ActionSyntax
    | Policy of Name * Expression
    | Family of RuleSyntax
    | Require of Expression
    | Import of file: string * Span
    | Step of StepSyntax
    | Property of Name * ClaimSyntax
    | Fleet of FleetSyntax

type Declaration = { Content: Content; Whole: Span }

let declaredName (declaration: Declaration) : Name option =
    match declaration.Content with
    | Param(name, _)
    | Let(name, _)
    | Function(name, _, _)
    | State(name, _, _, _)
    | Property(name, _)
    | Policy(name, _) -> Some name
    | Family rule -> Some rule.Heading
    | Fleet fleet -> Some fleet.Unit
    | Step step -> Some step.Title
    | Action action -> Some action.Name
    | Discount _
    | Horizon _
    | Final _
    | FinalTrack _
    | Risk _
    | Start _
    | Require _
    | Import _
    | Terminal _ -> None

/// The names of the hidden state variables.
let hiddenNames (declarations: Declaration list) : Set<string> =
    Set [
        for declaration in declarations do
            match declaration.Content with
            | State(name, _, _, true) -> name.Text
            | _ -> ()
    ]

/// An expression and all expressions within it, the outer ones first.
let within (whole: Expression) : Expression list =
    let found = ResizeArray [ whole ]
    let mutable next = 0

    while next < found.Count do
        found.AddRange(
            match found[next].Form with
            | Integer _
            | Real _
            | Boolean _
            | Text _
            | Reference _ -> []
            | Unary(_, inner)
            | Named(_, inner)
            | Field(inner, _) -> [ inner ]
            | Binary(_, left, right)
            | Index(left, right) -> [ left; right ]
            | Conditional(first, second, third)
            | Stepped(first, second, third) -> [ first; second; third ]
            | Call(_, items)
            | ListOf items
            | SetOf items -> items
            | Comprehension(element, clauses) -> element :: [ for Each(_, inner) | Where inner in clauses -> inner ]
            | Weighted pairs
            | Keyed pairs -> pairs |> List.collect (fun (key, value) -> [ key; value ])
        )

        next <- next + 1

    List.ofSeq found

/// Every statement, those inside blocks too.
let rec statementsIn (statements: Statement list) : Statement list = [
    for statement in statements do
        statement

        match statement with
        | If(_, yes, no) -> yield! statementsIn (yes @ no)
        | For(_, _, body)
        | Event(_, _, body) -> yield! statementsIn body
        | _ -> ()
]

let reservedWords: string list = [
    "and"
    "or"
    "not"
    "if"
    "then"
    "else"
    "for"
    "in"
    "let"
    "true"
    "false"
]

let declarationWords: string list = [
    "param"
    "let"
    "discount"
    "horizon"
    "risk"
    "state"
    "hidden"
    "start"
    "terminal"
    "final"
    "action"
    "policy"
    "require"
    "import"
    "step"
    "property"
    "fleet"
]

let statementWords: string list = [
    "let"
    "var"
    "cost"
    "reward"
    "track"
    "next"
    "stop"
    "observe"
    "if"
    "for"
    "at"
    "do"
    "assert"
]
