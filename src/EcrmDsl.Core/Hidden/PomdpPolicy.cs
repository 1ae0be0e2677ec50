using System.Security.Cryptography;
using System.Text;
using EcrmDsl.Hidden;
using EcrmDsl.Models;
using EcrmDsl.Plans;

namespace EcrmDsl;

/// <summary>A policy for a model with hidden states: numbered steps, each an action and the step to go to for each thing that can be seen.</summary>
public sealed class PomdpPolicy
{
    private readonly Lazy<BeliefFilter> filter;

    internal PomdpPolicy(FiniteController steps, Lazy<BeliefFilter> filter, int? horizon, Sense sense)
    {
        Steps = steps;
        this.filter = filter;
        Horizon = horizon;
        Sense = sense;
    }

    /// <summary>The number of its steps.</summary>
    public int StepCount => Steps.Nodes.Count;

    internal FiniteController Steps { get; }

    internal BeliefFilter Filter => filter.Value;

    /// <summary>The number of decisions that it was made for, if that is fixed.</summary>
    internal int? Horizon { get; }

    internal Sense Sense { get; }

    internal Legend Legend { get; init; } = Legend.None;

    /// <summary>For the visible variables in what is seen.</summary>
    internal StateRounding Rounding => field ??= new(Legend, []);

    /// <summary>Tells it from policies with other steps or states.</summary>
    internal string Fingerprint =>
        field ??= Convert.ToHexStringLower(
            SHA256.HashData(
                Encoding.UTF8.GetBytes(
                    string.Join(
                        '\n',
                        [
                            .. Steps.Nodes.Select(node => $"{node.Action} {string.Join(' ', node.Next.Values)}"),
                            .. Filter.States,
                        ]
                    )
                )
            )
        )[..16];

    /// <summary>Begins a run.</summary>
    /// <param name="seen">The visible variables at the start, as in <c>stock=3</c>, if those can differ.</param>
    /// <param name="seed">For a policy that tosses coins.</param>
    /// <exception cref="EcrmException">That cannot be seen at the start.</exception>
    public PomdpController Start(string seen = "", int seed = 1)
    {
        ArgumentNullException.ThrowIfNull(seen);
        return PomdpController.Started(this, seen, seed);
    }

    /// <summary>Goes on from where a controller of this policy was saved.</summary>
    /// <exception cref="EcrmException">The text is not such a controller's memory.</exception>
    public PomdpController Resume(string saved)
    {
        ArgumentNullException.ThrowIfNull(saved);
        return PomdpController.Resumed(this, saved);
    }

    /// <summary>Its steps in words.</summary>
    public override string ToString() => string.Join('\n', ControllerText.Lines(Steps));

    internal static PomdpPolicy Of(PomdpWorth worth)
    {
        var problem = worth.Problem;
        return new(
            worth.Controller,
            new(() => BeliefFilter.Of(problem.Pomdp, worth.Roots, problem.Work)),
            problem.Pomdp.Steps,
            problem.Mdp.Sense
        )
        {
            Legend = Legend.Of(problem.Mdp),
        };
    }
}
