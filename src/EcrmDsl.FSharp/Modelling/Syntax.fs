/// A model as it is written. Later releases may add cases, so a match on these needs a wildcard.
module EcrmDsl.FSharp.Modelling.Syntax

open EcrmDsl.Language.Syntax

[<RequireQualifiedAccess>]
type Expression =
    | Literal of Datum
    | Name of string
    /// An operator as the language spells it, with its one, two or three operands. `if`, `[]`, `.` and `by` are among them.
    | Operator of string * Expression list
    | Call of string * Expression list
    /// `mean = e`, among a law's arguments.
    | Named of string * Expression
    /// `[a, b]` or `{a, b}`.
    | List of Expression list
    /// `[e for x in xs if c]`. A clause without a name is a condition.
    | Comprehension of Expression * (string option * Expression) list
    /// `[key: value]`
    | Lookup of (Expression * Expression) list
    /// `{value: probability}`
    | Distribution of (Expression * Expression) list

/// `stock = e`, `wear[i] = e` or `health ~ d`.
type Assignment = {
    Variable: string
    Element: Expression option
    IsDrawn: bool
    To: Expression
}

[<RequireQualifiedAccess>]
type Statement =
    | Draw of string * Expression
    | Let of string * Expression
    | Var of string * Expression
    | Assign of string * Expression
    | Track of string * Expression
    | Cost of Expression
    | Reward of Expression
    | Next of Assignment
    | Stop
    | If of Expression * Statement list * Statement list
    | For of string * Expression * Statement list
    | AtRate of Expression * Statement list
    | Do of string * Expression list
    | Assert of Expression
    | Observe of Expression

[<RequireQualifiedAccess>]
type Claim =
    | Always of Expression
    | Rises of Expression * along: Expression
    | Falls of Expression * along: Expression
    | Holds of Expression

[<RequireQualifiedAccess>]
type Declaration =
    /// A range stands as the operator `in`, and a law as `~`.
    | Param of string * Expression
    | Let of string * Expression
    | Function of string * parameters: string list * Expression
    | Discount of Expression
    | Horizon of Expression
    | Risk of (string * Expression) list
    | State of string * length: Expression option * domain: Expression
    | Start of Assignment list
    | Terminal of Expression
    /// `final cost e`, `final reward e` or `final track name e`.
    | Final of Statement
    | Action of string * arguments: (string * Expression) list * guard: Expression option * Statement list
    | Step of string * parameters: string list * Statement list
    | Policy of string * Expression
    /// A policy with parameters. Each has a length if it is an array, and a domain.
    | Rule of string * parameters: (string * Expression option * Expression) list * Expression
    | Require of Expression
    | Property of string * Claim * ``when``: Expression option * under: string option
    | Import of file: string
    | Fleet of string * among: Expression * times: Expression option
    | HiddenState of string * length: Expression option * domain: Expression

/// A declaration with its place.
type Declared = {
    Declaration: Declaration
    File: string
    Line: int
    /// As it is written.
    Text: string
}

let rec private expression (written: Tree.Expression) : Expression =
    let all = List.map expression
    let pairs = List.map (fun (key, value) -> expression key, expression value)

    let clause (own: Tree.Clause) =
        match own with
        | Tree.Each(name, list) -> Some name.Text, expression list
        | Tree.Where condition -> None, expression condition

    match written.Form with
    | Tree.Integer whole -> Expression.Literal(Datum.Int whole)
    | Tree.Real real -> Expression.Literal(Datum.Real real)
    | Tree.Boolean truth -> Expression.Literal(Datum.Bool truth)
    | Tree.Text text -> Expression.Literal(Datum.Text text)
    | Tree.Reference name -> Expression.Name name
    | Tree.Unary(operator, operand) -> Expression.Operator(operator, all [ operand ])
    | Tree.Binary(operator, left, right) -> Expression.Operator(operator, all [ left; right ])
    | Tree.Conditional(condition, yes, no) -> Expression.Operator("if", all [ condition; yes; no ])
    | Tree.Index(list, index) -> Expression.Operator("[]", all [ list; index ])
    | Tree.Stepped(low, high, step) -> Expression.Operator("by", all [ low; high; step ])
    | Tree.Field(whole, name) -> Expression.Operator(".", [ expression whole; Expression.Name name.Text ])
    | Tree.Call(name, arguments) -> Expression.Call(name.Text, all arguments)
    | Tree.Named(name, value) -> Expression.Named(name.Text, expression value)
    | Tree.ListOf items
    | Tree.SetOf items -> Expression.List(all items)
    | Tree.Comprehension(element, clauses) -> Expression.Comprehension(expression element, List.map clause clauses)
    | Tree.Keyed entries -> Expression.Lookup(pairs entries)
    | Tree.Weighted entries -> Expression.Distribution(pairs entries)

let private assignment (written: Tree.Assignment) : Assignment = {
    Variable = written.Target.Text
    Element = Option.map expression written.Element
    IsDrawn = written.IsDrawn
    To = expression written.Value
}

let rec private statement (written: Tree.Statement) : Statement =
    let block = List.map statement

    match written with
    | Tree.Draw(name, law) -> Statement.Draw(name.Text, expression law)
    | Tree.Bind(name, value) -> Statement.Let(name.Text, expression value)
    | Tree.Vary(name, value) -> Statement.Var(name.Text, expression value)
    | Tree.Assign(name, value) -> Statement.Assign(name.Text, expression value)
    | Tree.Track(name, amount) -> Statement.Track(name.Text, expression amount)
    | Tree.Cost amount -> Statement.Cost(expression amount)
    | Tree.Reward amount -> Statement.Reward(expression amount)
    | Tree.Next own -> Statement.Next(assignment own)
    | Tree.Stop -> Statement.Stop
    | Tree.If(condition, yes, no) -> Statement.If(expression condition, block yes, block no)
    | Tree.For(name, list, body) -> Statement.For(name.Text, expression list, block body)
    | Tree.Event(_, rate, body) -> Statement.AtRate(expression rate, block body)
    | Tree.Do(_, name, arguments) -> Statement.Do(name.Text, List.map expression arguments)
    | Tree.Observe value -> Statement.Observe(expression value)
    | Tree.Assert condition -> Statement.Assert(expression condition)

let private claim (written: Tree.ClaimSyntax) : Claim =
    let subject = expression written.Subject

    match written.Kind with
    | Tree.Always -> Claim.Always subject
    | Tree.Monotone(true, along) -> Claim.Rises(subject, expression along)
    | Tree.Monotone(false, along) -> Claim.Falls(subject, expression along)
    | Tree.OfResults -> Claim.Holds subject

let private content (written: Tree.Content) : Declaration =
    let names = List.map (fun (name: Tree.Name) -> name.Text)
    let named = List.map (fun (name: Tree.Name, value) -> name.Text, expression value)

    match written with
    | Tree.Param(name, value) -> Declaration.Param(name.Text, expression value)
    | Tree.Let(name, value) -> Declaration.Let(name.Text, expression value)
    | Tree.Function(name, parameters, body) -> Declaration.Function(name.Text, names parameters, expression body)
    | Tree.Discount value -> Declaration.Discount(expression value)
    | Tree.Horizon value -> Declaration.Horizon(expression value)
    | Tree.Risk settings -> Declaration.Risk(named settings)
    | Tree.State(name, size, domain, true) ->
        Declaration.HiddenState(name.Text, Option.map expression size, expression domain)
    | Tree.State(name, size, domain, false) ->
        Declaration.State(name.Text, Option.map expression size, expression domain)
    | Tree.Start assignments -> Declaration.Start(List.map assignment assignments)
    | Tree.Terminal condition -> Declaration.Terminal(expression condition)
    | Tree.Final(sign, amount) ->
        Declaration.Final((if sign > 0.0 then Statement.Cost else Statement.Reward) (expression amount))
    | Tree.FinalTrack(name, amount) -> Declaration.Final(Statement.Track(name.Text, expression amount))
    | Tree.Action action ->
        Declaration.Action(
            action.Name.Text,
            named action.Arguments,
            Option.map expression action.Guard,
            List.map statement action.Body
        )
    | Tree.Step step -> Declaration.Step(step.Title.Text, names step.Parameters, List.map statement step.Statements)
    | Tree.Policy(name, rule) -> Declaration.Policy(name.Text, expression rule)
    | Tree.Family rule ->
        Declaration.Rule(
            rule.Heading.Text,
            [
                for name, size, domain in rule.Varied -> name.Text, Option.map expression size, expression domain
            ],
            expression rule.Rule
        )
    | Tree.Require whole -> Declaration.Require(expression whole)
    | Tree.Property(name, own) ->
        Declaration.Property(name.Text, claim own, Option.map expression own.When, own.Under |> Option.map _.Text)
    | Tree.Fleet fleet -> Declaration.Fleet(fleet.Unit.Text, expression fleet.Among, Option.map expression fleet.Times)
    | Tree.Import(file, _) -> Declaration.Import file

let internal ofTree (written: Tree.Declaration) : Declared = {
    Declaration = content written.Content
    File = written.Whole.Source.Name
    Line = written.Whole.Line
    Text = written.Whole.Text
}
