namespace EcrmDsl.Studies;

/// <summary>Several runs of one learner, beside the optimum.</summary>
internal sealed record LearningSeries(LearnOptions Options, LearningRun[] Runs, double Optimum)
{
    public string Learner =>
        (Options.Plain ? "plain " : "default ") + (Options.Method == LearningMethod.Gradient ? "PG" : "NPG");

    public int Successes => Runs.Count(run => IsNear(run.Score));

    /// <summary>The median over all runs of the episode from which a run stays within 1%; none if half never do.</summary>
    public int? Arrival
    {
        get
        {
            var episodes = Runs.Select(run =>
                    run.Curve.AsEnumerable()
                        .Reverse()
                        .TakeWhile(point => IsNear(point.Score))
                        .Select(point => point.Episodes)
                        .DefaultIfEmpty(int.MaxValue)
                        .Min()
                )
                .Order()
                .ElementAt(Runs.Length / 2);
            return episodes < int.MaxValue ? episodes : null;
        }
    }

    private bool IsNear(double score) => Math.Abs(score - Optimum) <= 0.01 * Math.Abs(Optimum);
}
