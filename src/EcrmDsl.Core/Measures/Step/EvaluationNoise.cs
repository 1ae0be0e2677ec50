using EcrmDsl.Numerics;

namespace EcrmDsl.Measures.Step;

/// <summary>The inexact evaluation of Theorem 5: each of Q's two factors is off by δ/2, with a sign from a fixed random stream.</summary>
internal sealed class EvaluationNoise(double delta)
{
    private readonly RandomStream random = new(seed: 1, stream: 0);

    public Factors Estimate(Factors q) => delta == 0 ? q : new(Disturbed(q.Stage), Disturbed(q.Carried));

    private double[] Disturbed(double[] exact) =>
        Array.ConvertAll(exact, value => value + (random.NextDouble() < 0.5 ? -delta : delta) / 2);
}
