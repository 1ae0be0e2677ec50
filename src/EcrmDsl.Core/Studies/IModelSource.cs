using EcrmDsl.Learning;
using EcrmDsl.Sources;

namespace EcrmDsl.Studies;

/// <summary>Where a study gets its model: a file, a text, or the REPL's.</summary>
internal interface IModelSource
{
    string Name { get; }

    ModelSettings Settings { get; }

    /// <summary>Whether the model is a program, which can be sampled without being explored, and not data.</summary>
    bool IsText { get; }

    /// <summary>Whether it is a program that declares a fleet.</summary>
    bool IsFleet { get; }

    /// <summary>Whether it declares hidden states, or is in a format for those. This does not explore it.</summary>
    bool IsHidden { get; }

    /// <summary>The program as it stands now, or null for data.</summary>
    string? Text(List<Diagnostic> notices);

    Model Load(ModelSettings settings, Work work);

    /// <summary>Checks a program without exploring it.</summary>
    SampledModel Sample(ModelSettings settings, Work work);

    /// <summary>The names of the model's parameters, even if some of their values bring errors.</summary>
    IReadOnlyList<string> Parameters();

    /// <summary>Those that are numbers or rows of probabilities, as some settings leave them.</summary>
    IReadOnlyList<UncertainInput> Inputs(ModelSettings settings, Work work);
}
