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
    | If of Expression * Statement list * Statement list
    | For of Name * Expression * Statement list
    /// `at rate e { ... }`, with the place of its two words.
    | Event of Span * Expression * Statement list

type ActionSyntax = {
    Name: Name
    Arguments: (Name * Expression) list
    Guard: Expression option
    Body: Statement list
}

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
    | State of Name * size: Expression option * domain: Expression
    | Start of Assignment list
    | Terminal of Expression
    | Action of ActionSyntax
    | Policy of Name * Expression
    | Require of Expression

type Declaration = { Content: Content; Whole: Span }

let declaredName (declaration: Declaration) : Name option =
    match declaration.Content with
    | Param(name, _)
    | Let(name, _)
    | Function(name, _, _)
    | State(name, _, _)
    | Policy(name, _) -> Some name
    | Action action -> Some action.Name
    | Discount _
    | Horizon _
    | Final _
    | FinalTrack _
    | Risk _
    | Start _
    | Require _
    | Terminal _ -> None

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
            | Unary(_, inner) -> [ inner ]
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

let rec hasEvents (statements: Statement list) : bool =
    statements
    |> List.exists (function
        | If(_, yes, no) -> hasEvents yes || hasEvents no
        | For(_, _, body) -> hasEvents body
        | statement -> statement.IsEvent)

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
    "start"
    "terminal"
    "final"
    "action"
    "policy"
    "require"
]

let statementWords: string list = [ "let"; "var"; "cost"; "reward"; "track"; "next"; "stop"; "if"; "for"; "at" ]
