namespace EcrmDsl.FSharp.Modelling

open System
open EcrmDsl


/// How the bad cases count. Alpha is the share of cases that are the worst, and lambda the weight on them.
type Attitude =
    /// Only the mean counts.
    | Mean
    /// The paper's measure: each step is judged by its own mean and tail.
    | Step of alpha: float * lambda: float
    /// The whole total is judged by its mean and tail.
    | Total of alpha: float * lambda: float
    /// Each step is judged with all that follows it.
    | Nested of alpha: float * lambda: float
    /// The total that is met in all but a share alpha of cases.
    | Var of alpha: float
    /// The sure total that is as good, under exponential utility.
    | Entropic of aversion: float
    /// A cautious bound on the worst share alpha of the total.
    | Evar of alpha: float

/// What is asked of a model. What it leaves open is as the model's file states it.
[<NoEquality; NoComparison; StructuredFormatDisplay("{Text}")>]
type Query = internal {
    /// The horizon, the discount, the risk and the radius.
    Settings: ModelSettings
    Promises: string list
    Options: SolveOptions
    Work: Work
    MostStates: int option
    /// Mistakes that are told when it is asked.
    Faults: Diagnostic list
} with

    /// As the .ecrm language would declare it.
    member this.Text: string =
        match
            [
                for part, value in this.Settings.Question.Given() -> part.Declaration value
                for text in this.Promises -> "require " + text
            ]
        with
        | [] -> "as stated"
        | parts -> String.concat "; " parts

    member internal this.RequireSound() : unit =
        if not this.Faults.IsEmpty then
            raise (EcrmException(Array.ofList this.Faults))

    override this.ToString() : string = this.Text

/// Makes and changes queries. Start from `discounted`, `steps`, `average`, `untilEnd` or `stated`.
[<RequireQualifiedAccess>]
module Query =
    let private asking (parts: (string * obj) list) (query: Query) : Query =
        let question =
            parts
            |> List.fold
                (fun own (name, value) -> (Queries.Question.Part name).With.Invoke(own, value))
                query.Settings.Question

        {
            query with
                Settings = ModelSettings(Question = question)
        }

    /// What a model's file asks.
    let stated: Query = {
        Settings = ModelSettings()
        Promises = []
        Options = SolveOptions()
        Work = Work.Default
        MostStates = None
        Faults = []
    }

    /// Replaces the discount, as for a finite horizon that has one.
    let discount (weight: float) (query: Query) : Query = asking [ "discount", box weight ] query

    /// For ever, with each step weighing this much of the one before.
    let discounted (weight: float) : Query =
        asking [ "horizon", box Horizon.Infinite ] stated |> discount weight

    /// Until the process ends.
    let untilEnd: Query = discounted 1.0

    /// Per step in the long run.
    let average: Query = asking [ "horizon", box Horizon.Average ] stated

    /// So many decisions.
    let steps (count: int) : Query =
        match Horizon.Fault(float count) with
        | null -> asking [ "horizon", box (Horizon.Of count) ] stated
        | fault -> { stated with Faults = [ fault ] }

    /// Replaces how the bad cases count.
    let risk (attitude: Attitude) (query: Query) : Query =
        let measure, alpha, lambda, aversion =
            match attitude with
            | Mean -> RiskMeasure.Step, None, Some 0.0, None
            | Step(alpha, lambda) -> RiskMeasure.Step, Some alpha, Some lambda, None
            | Total(alpha, lambda) -> RiskMeasure.Total, Some alpha, Some lambda, None
            | Nested(alpha, lambda) -> RiskMeasure.Nested, Some alpha, Some lambda, None
            | Var alpha -> RiskMeasure.Var, Some alpha, None, None
            | Entropic aversion -> RiskMeasure.Entropic, None, None, Some aversion
            | Evar alpha -> RiskMeasure.Evar, Some alpha, None, None

        let numbers = [ "alpha", alpha; "lambda", lambda; "aversion", aversion ]

        query
        |> asking [
            "measure", box (Queries.MeasureRules.Name measure)
            for name, number in numbers do
                name, box (Option.toNullable number: Nullable<float>)
        ]

    /// Asks for the worst case in which this share of each choice's probability is misplaced.
    let radius (share: float) (query: Query) : Query = asking [ "radius", box share ] query

    /// Adds a requirement.
    let require (requirement: Requirement) (query: Query) : Query = {
        query with
            Promises = query.Promises @ [ string requirement ]
    }

    /// Drops the requirements so far, and those of the model's file.
    let unconstrained (query: Query) : Query = { query with Promises = [ "none" ] }

    /// Replaces the options of the solve, such as the tolerance or the paper's τ.
    let options (own: SolveOptions) (query: Query) : Query = { query with Options = own }

    /// Sets the threads, the cancellation and the progress.
    let work (own: Work) (query: Query) : Query = { query with Work = own }

    /// Replaces the limit of 5,000,000 states.
    let mostStates (count: int) (query: Query) : Query = { query with MostStates = Some count }
