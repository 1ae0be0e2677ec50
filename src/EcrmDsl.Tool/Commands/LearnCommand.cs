using System.CommandLine;
using EcrmDsl.Diagnostics;
using EcrmDsl.Formats.Policies;
using EcrmDsl.Learning;
using EcrmDsl.Studies;
using EcrmDsl.Tool.Calls;

namespace EcrmDsl.Tool.Commands;

internal sealed class LearnCommand()
    : ModelCommand(
        "learn",
        "Learn a policy from samples alone, also where the model is too large to solve",
        "example:cliffwalk --episodes 1000 --runs 10"
    )
{
    public static readonly Option<string?> Method = Flags.Parsed(
        "--method",
        "npg|pg|sampled",
        "How to learn: neural natural gradient (as `learn` does by default), neural plain gradient, or tabular NPG from draws",
        "npg, pg or sampled",
        text => text is "npg" or "pg" or "sampled" ? text : null
    );

    public static readonly Option<bool> Plain = Flags.Switch(
        "--plain",
        "Run the paper's Algorithm 1: no critic, and an update after each episode"
    );
    public static readonly Option<double?> Rate = Flags.Real(
        "--rate",
        "X",
        "The size of a step; by default the learner's tuned one"
    );
    public static readonly Option<double?> Damping = Flags.Real(
        "--damping",
        "X",
        "For npg: what is added to the Fisher matrix's diagonal"
    );
    public static readonly Option<int?> Width = Flags.Whole(
        "--width",
        "N",
        $"Hidden units; by default {LearnOptions.DefaultWidth}",
        1,
        LearnOptions.MostWidth
    );
    private static readonly Option<string?> From = Flags.Text(
        "--from",
        "POLICY",
        "Start from a policy that the model declares, and keep it unless a better one is found"
    );
    public static readonly Option<int?> Episodes = Flags.Whole(
        "--episodes",
        "N",
        $"Episodes per run; by default {LearnOptions.DefaultEpisodes}. Rollouts take their effort in proportion",
        1
    );

    private static readonly Option<bool> Rollouts = Flags.Switch(
        "--rollouts",
        "Judge actions by rollouts, as is done anyway under the average, and from a rule on a large model"
    );

    private static readonly Option<int?> Runs = Flags.Whole(
        "--runs",
        "N",
        "Runs, with seeds from --seed on; the median run is reported and saved",
        1,
        100_000
    );
    private static readonly Option<int?> Samples = Flags.Whole(
        "--samples",
        "N",
        "For sampled: draws per choice and update; by default 1000",
        1
    );
    private static readonly Option<int?> Updates = Flags.Whole(
        "--iterations",
        "N",
        $"For sampled: updates; by default {SampledNpg.DefaultUpdates}",
        1
    );
    private static readonly Option<string?> Output = Flags.Text(
        "--output",
        "FILE",
        "Save the policy: .json, or .csv if the model can be solved"
    );
    private static readonly Option<string?> Trace = Flags.Text("--trace", "FILE", "Save the learning curve as CSV");
    private static readonly Option<string?> Compare = Flags.Text(
        "--experiment",
        "FILE.html",
        "Run the paper's experiment, NPG against PG for several tau, and chart it"
    );

    protected override IEnumerable<Option> Options =>
        [
            Method,
            Episodes,
            SimulateCommand.Seed,
            Runs,
            From,
            SolveFlags.Tau,
            Plain,
            Rollouts,
            Rate,
            Damping,
            Width,
            Samples,
            Updates,
            Output,
            Trace,
            Compare,
        ];

    public static LearnOptions Read(Call call) =>
        new()
        {
            Method = call.Options.Get(Method) == "pg" ? LearningMethod.Gradient : LearningMethod.NaturalGradient,
            Plain = call.Options.Get(Plain),
            Episodes = call.Options.Get(Episodes) ?? LearnOptions.DefaultEpisodes,
            Seed = call.Options.Get(SimulateCommand.Seed) ?? 1,
            Tau = SolveFlags.Read(call).Tau,
            Rate = call.Options.Get(Rate),
            Damping = call.Options.Get(Damping),
            Width = call.Options.Get(Width) ?? LearnOptions.DefaultWidth,
            From = call.Options.Get(From),
            Rollouts = call.Options.Get(Rollouts),
        };

    public override Reply Run(Call call)
    {
        var options = Read(call);
        var isSampled = call.Options.Get(Method) == "sampled";
        if (call.Outputs.Claim(Compare, ".html") is { } chart)
        {
            call.Options.Refuse(
                $"with {Setting.Experiment}, which tries each method and tau",
                Method,
                Plain,
                Rollouts,
                From,
                Rate,
                Damping,
                SolveFlags.Tau,
                Samples,
                Updates,
                Output,
                Trace
            );
            var experiment = Experiment.Run(
                call.Study,
                options with
                {
                    Episodes = call.Options.Get(Episodes) ?? Experiment.Episodes,
                },
                call.Options.Get(Runs) ?? Experiment.Runs
            );
            return LearnReplies.Of(call, experiment, chart);
        }

        call.Options.Refuse(
            isSampled ? $"with {Setting.Method.To("sampled")}" : $"without {Setting.Method.To("sampled")}",
            isSampled ? [Plain, Rollouts, Episodes, From, Rate, Damping, Width] : [Samples, Updates]
        );
        if (isSampled && call.Options.Get(SolveFlags.Tau) == 0)
            throw new WrongCallException(
                $"{Setting.Method.To("sampled")} needs a tau above 0",
                "Theorem 5 is about the regularised problem"
            );
        var runs = call.Options.Get(Runs) ?? 1;
        var output = call.Outputs.Claim(Output, PolicyFile.Endings);
        var trace = call.Outputs.ClaimTrace(Trace);
        if (isSampled)
        {
            var learning = SampledLearning.Run(
                call.Study,
                options,
                runs,
                call.Options.Get(Samples) ?? SampledLearning.DefaultSamples,
                call.Options.Get(Updates) ?? SampledNpg.DefaultUpdates
            );
            return LearnReplies.Of(call, learning, output, trace);
        }

        if (GivenPolicies.LooksLikeAFile(options.From))
            throw new WrongCallException(
                $"{Setting.From} takes the name of a policy that the model declares, not a file",
                $"write the rule in the model, as in `policy idle = wait`, and pass {Setting.From.To("idle")}"
            );
        var ground = LearningProblem.Of(call.Study);
        if (output is not null && !PolicyFile.IsJson(output) && ground.Explored is null)
            throw new WrongCallException(
                "this model has too many states for a table of its policy",
                "save it as .json"
            );
        var rule = options.From is { } name ? WarmStart.Of(ground, name, call.Work) : null;
        var done = LearningRun.All(ground, [.. LearningRun.Seeded(options, runs)], trace is not null, call.Work);
        return LearnReplies.Of(call, ground, done, rule, output, trace);
    }
}
