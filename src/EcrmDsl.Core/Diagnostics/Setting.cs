namespace EcrmDsl.Diagnostics;

/// <summary>What kind of value a <see cref="Setting"/> takes.</summary>
internal enum SettingKind
{
    /// <summary>It is on or off.</summary>
    Switch,

    /// <summary>One number or text.</summary>
    Value,

    /// <summary>Any number of texts.</summary>
    List,

    /// <summary>Any number of names, each with a value.</summary>
    Pairs,
}

/// <summary>A choice that a caller can make, as a message names it. It prints in the current <see cref="Dialect"/>.</summary>
/// <param name="Name">Its word in the manual.</param>
/// <param name="Member">The property that holds it in the .NET libraries; null if they have none.</param>
/// <param name="Kind">What it takes.</param>
internal sealed record Setting(string Name, string? Member = null, SettingKind Kind = SettingKind.Value)
{
    public static readonly Setting Against = new("against");
    public static readonly Setting Amounts = new("amounts", "Amounts");
    public static readonly Setting At = new("at");
    public static readonly Setting Aversion = new("aversion", "Aversion");
    public static readonly Setting Axes = new("axes", "Axes");
    public static readonly Setting Beta = new("beta", "Beta");
    public static readonly Setting Bins = new("bins", "Log.Bins", SettingKind.Pairs);
    public static readonly Setting Claim = new("claim", "Claims", SettingKind.List);
    public static readonly Setting Columns = new("columns", "ColumnNames");
    public static readonly Setting Confidence = new("confidence", "Confidence");
    public static readonly Setting Dates = new("dates", "Log.Dates");
    public static readonly Setting Decimal = new("decimal", "DecimalMark");
    public static readonly Setting Deterministic = new("deterministic", "Deterministic", SettingKind.Switch);
    public static readonly Setting Discount = new("discount", "Discount");
    public static readonly Setting Draws = new("draws", "Draws");
    public static readonly Setting Encoding = new("encoding", "Encoding");
    public static readonly Setting Episodes = new("episodes", "Episodes");
    public static readonly Setting Seed = new("seed", "Seed");
    public static readonly Setting Experiment = new("experiment", Kind: SettingKind.Switch);
    public static readonly Setting From = new("from");
    public static readonly Setting Grid = new("grid", "Grid");
    public static readonly Setting Horizon = new("horizon", "Horizon");
    public static readonly Setting Iterations = new("iterations", "Iterations");
    public static readonly Setting Kappa1 = new("kappa1", "Kappa1");
    public static readonly Setting Kappa2 = new("kappa2", "Kappa2");
    public static readonly Setting Lambda = new("lambda", "Lambda");
    public static readonly Setting Limit = new("limit", "SizeLimits", SettingKind.Pairs);
    public static readonly Setting Log = new("log", "Log", SettingKind.Switch);
    public static readonly Setting Measure = new("measure", "Measure");
    public static readonly Setting Method = new("method");
    public static readonly Setting Missing = new("missing", "Log.Missing", SettingKind.List);
    public static readonly Setting Noise = new("noise", "Noise");
    public static readonly Setting Normalize = new("normalize", "Normalize", SettingKind.Switch);
    public static readonly Setting Of = new("of");
    public static readonly Setting Only = new("only");
    public static readonly Setting Optimum = new("optimum", "Optimum", SettingKind.Switch);
    public static readonly Setting Outcome = new("outcome", "Outcome");
    public static readonly Setting Output = new("output");
    public static readonly Setting Gain = new("gain");
    public static readonly Setting Policy = new("policy");
    public static readonly Setting Property = new("property", "Property");
    public static readonly Setting Radius = new("radius", "Radius");
    public static readonly Setting Range = new("range", "Ranges", SettingKind.Pairs);
    public static readonly Setting Relax = new("relax", "Relax");
    public static readonly Setting Refine = new("refine", "Refine");
    public static readonly Setting Require = new("require", "Requirements", SettingKind.List);
    public static readonly Setting Resample = new("resample", "Resample", SettingKind.Switch);
    public static readonly Setting Save = new("save");
    public static readonly Setting Seconds = new("seconds", "timeLimit");
    public static readonly Setting Set = new("set", "Parameters", SettingKind.Pairs);
    public static readonly Setting Sheet = new("sheet", "Sheet");
    public static readonly Setting Start = new("start", "Start");
    public static readonly Setting Tau = new("tau", "Tau");
    public static readonly Setting Terminal = new("terminal", "Log.Terminal", SettingKind.List);
    public static readonly Setting Thresholds = new("thresholds", "Thresholds");
    public static readonly Setting Tolerance = new("tolerance", "Tolerance");
    public static readonly Setting Unproven = new("unproven", "Unproven", SettingKind.Switch);
    public static readonly Setting Unseen = new("unseen", "Log.DropsUnseen");
    public static readonly Setting Vary = new("vary", Kind: SettingKind.Pairs);
    public static readonly Setting Where = new("where");

    /// <summary>How the caller gives it a value.</summary>
    public string To(string value) => Dialect.Current.Assignment(this, value);

    public override string ToString() => Dialect.Current.NameOf(this);
}
