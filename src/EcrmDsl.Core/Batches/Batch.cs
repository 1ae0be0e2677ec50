using System.Runtime.CompilerServices;
using EcrmDsl.Diagnostics;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;

namespace EcrmDsl.Batches;

/// <summary>An action with its arguments: its name, and its number in each column of a batch's decision.</summary>
internal sealed record BatchChoice(string Name, double[] Code);

/// <summary>A policy that has been made ready for one batch.</summary>
/// <param name="Decide">Sets the decision of each lane that is deciding.</param>
/// <param name="Operations">About what that costs for one lane.</param>
internal sealed record BatchPolicy(Action Decide, double Operations);

/// <summary>
/// Many episodes of a model, side by side. Each is a lane, and each quantity is a column with a number for each lane. A step is
/// <see cref="Look"/>, a policy's decision, and <see cref="Take"/>. One thread uses a batch at a time.
///
/// A draw depends only on the lane's key, the steps since that was set, and the draw's place in its action. So two policies meet the
/// same chances under the same keys, whatever they do: these are common random numbers.
/// </summary>
internal abstract class Batch
{
    public const int Lanes = 128;

    private const ulong PerStep = 0xD1B54A32D192ED03;
    private const ulong PerSite = 0x9E3779B97F4A7C15;

    private readonly ulong[] keys = new ulong[Lanes];
    private ulong steps;

    protected Batch(int cells, int decision, int tracked, int conditions)
    {
        State = Columns(cells);
        Decision = Columns(decision);
        Tracked = Columns(tracked);
        Conditions = Columns(conditions);
    }

    /// <summary>The variables as a learner sees them, and after those anything else that the model needs.</summary>
    public double[][] State { get; }

    /// <summary>The decisions made so far.</summary>
    public double[] Time { get; } = Column();

    /// <summary>The mask of the episodes that have something left to do or to pay.</summary>
    public double[] Running { get; } = Column();

    /// <summary>What the policy carries from step to step; NaN at the first.</summary>
    public double[] Memory { get; } = Column();

    /// <summary>Of the running lanes, those that choose now. The others pay their final amounts, and end.</summary>
    public double[] Deciding { get; } = Column();

    public double[][] Decision { get; }

    /// <summary>For each condition of a requirement, the lanes in which it holds now.</summary>
    public double[][] Conditions { get; }

    /// <summary>That of the last step. With rates, it is the mean over the time that the step can take, discounted to its beginning.</summary>
    public double[] Cost { get; } = Column();

    public double[][] Tracked { get; }

    /// <summary>With rates, the mean time that the last step took, discounted.</summary>
    public double[] Duration { get; } = Column(1);

    /// <summary>With rates, the mean discount over the last step.</summary>
    public double[] Carry { get; } = Column(1);

    /// <summary>All that an episode goes on from.</summary>
    public double[][] Place => field ??= [.. State, Time, Running, Memory];

    /// <summary>The choices that have been met, by name.</summary>
    public Dictionary<string, BatchChoice> Known { get; } = new(UnicodeForms.Comparer);

    /// <summary>About what a step costs for one lane. A sum of two columns counts 1, which is about 0.15 ns.</summary>
    public abstract double Operations { get; }

    public static double[] Column(double value = 0)
    {
        var column = new double[Lanes];
        Array.Fill(column, value);
        return column;
    }

    public static double[][] Columns(int count) => [.. Enumerable.Range(0, count).Select(_ => Column())];

    public static void Copy(double[][] from, double[][] to)
    {
        for (var i = 0; i < from.Length; i++)
            Array.Copy(from[i], to[i], Lanes);
    }

    /// <summary>Gives each lane the stream of random numbers that has its number.</summary>
    public void Seed(long seed, Func<int, long> streamOf)
    {
        steps = 0;
        for (var lane = 0; lane < Lanes; lane++)
            keys[lane] = RandomStream.Origin(seed, streamOf(lane));
    }

    /// <summary>Starts an episode in each of the first lanes.</summary>
    public void Start(int lanes)
    {
        Array.Clear(Time);
        Array.Clear(Running);
        Array.Fill(Running, 1, 0, lanes);
        Array.Fill(Memory, double.NaN);
        DrawStart();
        steps++;
    }

    /// <summary>Sets <see cref="Deciding"/> and <see cref="Conditions"/>.</summary>
    public abstract void Look();

    /// <exception cref="EcrmException">A decision is not available, or the model has a fault in some lane.</exception>
    public void Take()
    {
        Move();
        steps++;
    }

    /// <summary>A whole step under a policy.</summary>
    public void Step(BatchPolicy policy)
    {
        Look();
        policy.Decide();
        Take();
    }

    /// <summary>A number from 0 up to 1 for each lane. It is the same for the same site until the next step.</summary>
    [MethodImpl(Kernels.Hot)]
    public void Chances(long site, double[] result)
    {
        var offset = steps * PerStep + (ulong)site * PerSite;
        for (var lane = 0; lane < Lanes; lane++)
            result[lane] = RandomStream.Uniform(keys[lane] + offset);
    }

    /// <summary>Marks the deciding lanes whose decision is available.</summary>
    public abstract void Admit(double[] result);

    /// <summary>The choices of a deciding lane, which are then <see cref="Known"/>.</summary>
    public abstract IReadOnlyList<BatchChoice> Choices(int lane);

    public void Choose(int lane, BatchChoice choice)
    {
        for (var i = 0; i < Decision.Length; i++)
            Decision[i][lane] = choice.Code[i];
    }

    public bool HasChosen(int lane, BatchChoice choice) =>
        Enumerable.Range(0, Decision.Length).All(i => Decision[i][lane] == choice.Code[i]);

    public abstract string StateName(int lane);

    public abstract BatchPolicy Follow(DeclaredRule rule);

    protected abstract void DrawStart();

    protected abstract void Move();
}
