// MSBuild compiles this task itself, against .NET Standard 2.0.
using System;
using System.Collections.Generic;
using System.IO;
using System.Linq;
using System.Reflection;
using System.Text;
using System.Text.RegularExpressions;
using System.Xml.Linq;
using Microsoft.Build.Framework;

/// <summary>Gathers the copyright lines, licences and notices of other people's code. A package whose licence is not known fails the build.</summary>
public sealed class WriteNotices : Microsoft.Build.Utilities.Task
{
    /// <summary>The licences of packages that give only the address of theirs.</summary>
    private static readonly Dictionary<string, string> Undeclared = new Dictionary<string, string>
    {
        ["FParsec"] = "BSD-2-Clause",
    };

    private readonly StringBuilder text = new StringBuilder();
    private readonly HashSet<string> copied = new HashSet<string>();

    [Required]
    public string Output { get; set; }

    [Required]
    public string PackageRoot { get; set; }

    [Required]
    public string DotnetRoot { get; set; }

    /// <summary>The folder with the standard terms of each licence, for packages that only name theirs.</summary>
    [Required]
    public string Terms { get; set; }

    [Required]
    public string PlotlyVersion { get; set; }

    /// <summary>The assemblies that come from packages.</summary>
    public ITaskItem[] Assemblies { get; set; } = new ITaskItem[0];

    /// <summary>Whether the project also ships plotly.js and parts of the .NET runtime.</summary>
    public bool IsProgram { get; set; }

    public override bool Execute()
    {
        text.AppendLine("This package holds, or depends on, the following work of other people.");
        foreach (var package in Assemblies.GroupBy(one => one.GetMetadata("NuGetPackageId")).OrderBy(one => one.Key))
            AddPackage(package.Key, package.First().GetMetadata("NuGetPackageVersion"));
        if (IsProgram)
        {
            AddPlotly(AddPackage("Plotly.NET", PlotlyVersion));
            Heading("The .NET runtime");
            text.AppendLine("Copyright (c) .NET Foundation and Contributors").AppendLine().AppendLine(TermsOf("MIT"));
            AddNoticeFiles(DotnetRoot);
        }

        AddUnicode();
        File.WriteAllText(Output, text.ToString());
        return !Log.HasLoggedErrors;
    }

    /// <summary>Gives the package's folder.</summary>
    private string AddPackage(string id, string version)
    {
        var folder = Path.Combine(PackageRoot, id.ToLowerInvariant(), version);
        var fields = XDocument.Load(Path.Combine(folder, id.ToLowerInvariant() + ".nuspec")).Descendants().ToList();
        string Field(string name) => fields.Find(field => field.Name.LocalName == name)?.Value;
        Heading($"{id} {version}");
        text.AppendLine($"By {Field("authors")}").AppendLine(Field("copyright") ?? $"Copyright (c) {Field("authors")}");
        text.AppendLine().AppendLine(TermsOf(Undeclared.ContainsKey(id) ? Undeclared[id] : Field("license") ?? id));
        AddNoticeFiles(folder);
        return folder;
    }

    private void AddPlotly(string folder)
    {
        var assembly = Assembly.Load(
            File.ReadAllBytes(Path.Combine(folder, "lib", "netstandard2.0", "Plotly.NET.dll"))
        );
        string Resource(string ending)
        {
            var name = assembly
                .GetManifestResourceNames()
                .Single(one => one.EndsWith(ending, StringComparison.Ordinal));
            using (var reader = new StreamReader(assembly.GetManifestResourceStream(name)))
                return reader.ReadToEnd();
        }

        var script = Resource(".min.js");
        Heading("plotly.js, and the libraries inside it");
        text.AppendLine(script.Substring(0, script.IndexOf("*/", StringComparison.Ordinal) + 2));
        text.AppendLine(Resource(".min.js.LICENSE.txt")).AppendLine(TermsOf("MIT")).AppendLine(TermsOf("BSD-3-Clause"));
    }

    /// <summary>Core's table of equivalent characters is derived from Unicode's data, whose notice the SDK has.</summary>
    private void AddUnicode()
    {
        Heading("The Unicode Character Database");
        var notice = NoticeFiles(DotnetRoot)
            .Select(file =>
                Regex.Match(
                    File.ReadAllText(file),
                    @"License notice for Unicode data.*?(?=License notice for|\z)",
                    RegexOptions.Singleline
                )
            )
            .FirstOrDefault(match => match.Success);
        text.AppendLine(
            notice?.Value ?? "Copyright (c) Unicode, Inc. Its terms are at https://www.unicode.org/license.txt"
        );
    }

    private void AddNoticeFiles(string folder)
    {
        foreach (var notices in NoticeFiles(folder).Select(File.ReadAllText))
        {
            if (copied.Add(notices))
                text.AppendLine(notices);
        }
    }

    private static IEnumerable<string> NoticeFiles(string folder) =>
        Directory
            .GetFiles(folder)
            .Where(file =>
                Regex.IsMatch(Path.GetFileName(file), "^(third-?party-?)?notices?(\\.|$)", RegexOptions.IgnoreCase)
            )
            .OrderBy(file => file);

    private string TermsOf(string licence)
    {
        var file = Path.Combine(Terms, licence + ".txt");
        if (File.Exists(file))
            return File.ReadAllText(file);
        Log.LogError($"The terms of `{licence}` are not known. Add them as {file}.");
        return "";
    }

    private void Heading(string title) => text.AppendLine().AppendLine(title).AppendLine(new string('=', title.Length));
}
