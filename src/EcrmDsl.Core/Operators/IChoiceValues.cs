namespace EcrmDsl.Operators;

/// <summary>An operator that can value any one choice.</summary>
internal interface IChoiceValues
{
    /// <summary>What starting with a choice is worth, if x follows.</summary>
    double ValueOf(int choice, double[] x);
}
