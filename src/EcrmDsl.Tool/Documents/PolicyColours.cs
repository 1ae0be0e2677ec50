namespace EcrmDsl.Tool.Documents;

/// <summary>A policy keeps its colour in every chart of a document.</summary>
internal sealed class PolicyColours
{
    private readonly List<string> policies = ["", ""];

    /// <summary>Names the policies that get the first two colours.</summary>
    public void Recommend(string policy, string rival)
    {
        policies[0] = policy;
        policies[1] = rival;
    }

    public string Of(string policy)
    {
        if (!policies.Contains(policy))
            policies.Add(policy);
        return Chart.Colour(policies.IndexOf(policy));
    }
}
