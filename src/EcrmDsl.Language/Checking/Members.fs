/// Who is in a fleet: each row's name and count, and which rows make the same model.
module internal EcrmDsl.Language.Checking.Members

open EcrmDsl
open EcrmDsl.Diagnostics
open EcrmDsl.Processes
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Syntax.Tree
open EcrmDsl.Language.Values
open EcrmDsl.Language.Checking.Terms

[<NoEquality; NoComparison>]
type Row = {
    Name: string
    /// As in "the bridge `B07`, on line 8 of bridges.csv".
    Told: string
    Unit: Imports.Member
    Count: int
}

let declared (declarations: Declaration list) : FleetSyntax option =
    declarations
    |> List.tryPick (fun declaration ->
        match declaration.Content with
        | Fleet fleet -> Some fleet
        | _ -> None)

/// Numbers go by their values if those differ, and else by their places.
let private named (context: Context) (noun: string) (kind: Kind) (values: Value[]) : (string * string)[] =
    let plain (name: string) = name, $"`{name}`"

    match kind with
    | Kind.Record table ->
        table.RequireNames(values |> Seq.map (fun value -> int value.Bits) |> Seq.distinct)

        values
        |> Array.mapi (fun place value ->
            let row = int value.Bits
            let name = defaultArg (Option.ofObj (table.Name row)) $"{noun} {string (place + 1)}"
            name, $"the {noun} `{name}`, {table.Place row}")
    | _ when
        (Array.distinct values).Length < values.Length
        || not (Types.isScalar kind || kind.IsText)
        ->
        Array.init values.Length (fun place -> plain $"{noun} {string (place + 1)}")
    | Kind.Text -> values |> Array.map (Value.text >> plain)
    | Kind.Label _ -> values |> Array.map (Types.show context.Labels 1 kind >> plain)
    | _ ->
        values
        |> Array.map (fun value -> plain $"{noun} {Types.show context.Labels 1 kind value}")

let private counts
    (resolver: Resolver)
    (fleet: FleetSyntax)
    (kind: Kind)
    (values: Value[])
    (told: int -> string)
    : int64[] =
    let context = resolver.Context

    match fleet.Times with
    | None -> Array.create values.Length 1L
    | Some written ->
        let slot = context.NewTemporary()

        let scope =
            resolver.Bind(resolver.Top, fleet.Unit, Comprehensions.readTemporary kind fleet.Unit.At slot)

        let term = expect context Kind.Integer (resolver.Check(scope, written))

        values
        |> Array.mapi (fun place value ->
            context.Machine.Refuel()
            context.Machine.Temporaries[slot] <- value

            match
                (if context.HasErrors then
                     None
                 else
                     evaluate context "a count of units" term)
            with
            | Some count when count.Bits < 0L ->
                context.Report(
                    written.Span,
                    BadFleet(
                        $"this is {Numbers.Whole count.Bits}, and a count of units cannot be negative",
                        [ $"for {told place}" ]
                    )
                )

                0L
            | found -> found |> Option.fold (fun _ count -> min count.Bits Limit.Units.Ceiling) 0L)

/// The rows that have units. Mistakes go to the resolver's context.
let rows (resolver: Resolver) (fleet: FleetSyntax) : Row[] =
    let context = resolver.Context
    let limits = context.Settings.Limits

    let require (count: int64) =
        if count > limits[Limit.Units] then
            raise (EcrmException [| fleet.Among.Span.Mark(limits.Exceeded(Limit.Units, "the fleet has")) |])

    match Rows.units context (resolver.Check(resolver.Top, fleet.Among)) with
    | None -> [||]
    | Some(kind, items) ->
        require items.Length
        let values = items.ToArray()
        let names = named context fleet.Unit.Text kind values
        let times = counts resolver fleet kind values (fun place -> snd names[place])
        require (Array.sum times)

        if (Array.distinctBy fst names).Length < names.Length then
            context.Report(
                fleet.Among.Span,
                BadFleet(
                    "this list has a row twice",
                    [ "to let one row stand for several units, write `times` after the list" ]
                )
            )
        elif Array.sum times = 0L && not context.HasErrors then
            context.Report(
                fleet.Among.Span,
                BadFleet("this fleet has no units", [ "`times` is 0 for each of its rows" ])
            )

        [|
            for place, value in Array.indexed values do
                if times[place] > 0L then
                    {
                        Name = fst names[place]
                        Told = snd names[place]
                        Unit = {
                            Kind = kind
                            Value = value
                            IsFirst = false
                        }
                        Count = int times[place]
                    }
        |]

/// A text that is the same for rows which make the same model. The resolver has checked one unit.
let likeness (resolver: Resolver) (fleet: FleetSyntax) : Row -> string =
    let context = resolver.Context

    let uses =
        context.Mentions
        |> Seq.filter (fun mention -> mention.Definition = fleet.Unit.At && mention.Place <> fleet.Unit.At)
        |> Seq.map _.Place.Original
        |> Seq.filter (fun place ->
            fleet.Times
            |> Option.forall (fun times ->
                not (
                    times.Span.Source = place.Source
                    && times.Span.Start <= place.Start
                    && place.End <= times.Span.End
                )))
        |> List.ofSeq

    let columns =
        uses
        |> List.map (fun place -> context.FieldsRead |> Seq.tryFind (fst >> (=) place) |> Option.map snd)

    fun row ->
        match row.Unit.Kind with
        | _ when uses.IsEmpty -> ""
        | Kind.Record table when List.forall Option.isSome columns ->
            String.concat "\n" [
                for column in List.distinct (List.choose id columns) -> table.Text(int row.Unit.Value.Bits, column)
            ]
        | Kind.Record table -> table.Texts(int row.Unit.Value.Bits) + "\n" + row.Name
        | kind -> Types.show context.Labels System.Int32.MaxValue kind row.Unit.Value
