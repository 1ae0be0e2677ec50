namespace EcrmDsl.Tool.Commands;

/// <summary>The commands that take a model, in the order of the help.</summary>
internal static class ModelCommands
{
    public static IReadOnlyList<ModelCommand> All { get; } =
    [
        new CheckCommand(),
        new SolveCommand(),
        new EvaluateCommand(),
        new TuneCommand(),
        new CompareCommand(),
        new FrontierCommand(),
        new SensitivityCommand(),
        new SimplifyCommand(),
        new SimulateCommand(),
        new ForecastCommand(),
        new ReportCommand(),
        new SweepCommand(),
        new VerifyCommand(),
        new LearnCommand(),
        new ExportCommand(),
    ];
}
