/// Holds the code to the order of folders in docs/architecture.md.
module internal EcrmDsl.Tests.LayersTests

open System
open System.IO
open System.Text.RegularExpressions
open Expecto
open Mono.Cecil

/// The folder of the files at a project's root.
[<Literal>]
let private Root = "."

type private SourceFile = {
    Name: string
    Folder: string
    Text: string
}

let private captures (pattern: string) (text: string) = [
    for found in Regex.Matches(text, pattern, RegexOptions.Multiline) -> found.Groups[1].Value
]

/// A project's folders, from the lowest layer up.
let private orderOf (project: string) =
    File.ReadAllText(Repository.path "docs/architecture.md")
    |> captures $@"^### {project}\n\n((?:.+\n)+)"
    |> List.collect (captures "^- `([^`]+)`:")

let private sourcesOf (project: string) =
    let top = Repository.path $"src/EcrmDsl.{project}"

    [
        for path in Directory.EnumerateFiles(top, "*.?s", SearchOption.AllDirectories) do
            let folder =
                Path.GetRelativePath(top, Path.GetDirectoryName path).Replace('\\', '/')

            if Regex.IsMatch(path, @"\.[cf]s$") && not (Regex.IsMatch(folder, "^(bin|obj)")) then
                {
                    Name = Path.GetFileName path
                    Folder = folder
                    Text = File.ReadAllText path
                }
    ]

let private namespaceOf (project: string) (folder: string) =
    (if project = "Core" then "EcrmDsl" else $"EcrmDsl.{project}")
    + (if folder = Root then "" else "." + folder.Replace('/', '.'))

let private layerOf (folder: string) = folder.Split('/')[0]

let private publicTypes (file: SourceFile) =
    if file.Name.EndsWith ".cs" then
        captures @"^public (?:[a-z]+ )+(\w+)" file.Text
    elif Regex.IsMatch(file.Text, "^namespace EcrmDsl$", RegexOptions.Multiline) then
        captures @"^type (?!internal|private)(\w+)" file.Text
    else
        []

/// The files with an internal type outside their folder's namespace.
let private misplaced (project: string) (files: SourceFile list) = [
    for file in files do
        let declared =
            captures @"^namespace ([\w.]+)" file.Text
            @ captures @"^module internal ([\w.]+)\.\w+$" file.Text

        if
            Regex.IsMatch(file.Text, @"^(internal|type internal|module internal) ", RegexOptions.Multiline)
            && declared <> [ namespaceOf project file.Folder ]
        then
            file.Name
]

let rec private parts (reference: TypeReference) : TypeReference list =
    match reference with
    | null
    | :? GenericParameter -> []
    | :? GenericInstanceType as generic ->
        parts generic.ElementType
        @ List.collect parts (List.ofSeq generic.GenericArguments)
    | :? TypeSpecification as wrapped -> parts wrapped.ElementType
    | nested when nested.IsNested -> parts nested.DeclaringType
    | plain -> [ plain ]

/// Every type in the signatures and the code of a type, and of those nested in it.
let rec private mentioned (holder: TypeDefinition) : TypeReference list = [
    yield holder.BaseType
    for implemented in holder.Interfaces -> implemented.InterfaceType
    for field in holder.Fields -> field.FieldType
    for method in holder.Methods do
        yield method.ReturnType
        for parameter in method.Parameters -> parameter.ParameterType

        if method.HasBody then
            for instruction in method.Body.Instructions do
                match instruction.Operand with
                | :? TypeReference as used -> yield used
                | :? GenericInstanceMethod as used ->
                    yield used.DeclaringType
                    yield! used.GenericArguments
                | :? MemberReference as used -> yield used.DeclaringType
                | _ -> ()
    for nested in holder.NestedTypes do
        yield! mentioned nested
]

let private assemblyOf (project: string) =
    ModuleDefinition.ReadModule(
        Path.Combine(
            AppContext.BaseDirectory,
            (if project = "Tool" then
                 "ecrm.dll"
             else
                 $"EcrmDsl.{project}.dll")
        )
    )

/// Each use of one folder by another, with an example. Constants leave no trace in the assembly, so imports count too.
let private usesIn (project: string) : (string * string * string) list =
    let files = sourcesOf project

    let byNamespace =
        Map [ for file in files -> namespaceOf project file.Folder, file.Folder ]

    let byName =
        Map [
            for file in files do
                for name in publicTypes file -> name, file.Folder
        ]

    let folderOf (used: TypeReference) =
        if used.Namespace = "EcrmDsl" then
            byName.TryFind(used.Name.Split('`')[0])
        else
            byNamespace.TryFind used.Namespace

    use assembly = assemblyOf project

    [
        for user in assembly.Types do
            for used in mentioned user |> List.collect parts |> List.distinctBy _.FullName do
                match folderOf user, folderOf used with
                | Some from, Some into -> from, into, $"{user.Name} uses {used.Name}"
                | _ -> ()
        for file in files do
            for imported in captures @"^(?:using|open) ([\w.]+)" file.Text do
                if byNamespace.ContainsKey imported then
                    file.Folder, byNamespace[imported], $"{file.Name} imports {imported}"
    ]

/// A folder may use the layers before its own. Inside a layer, two sub-folders may not use each other.
let private against (order: string list) (uses: (string * string * string) list) = [
    let rank (folder: string) =
        List.tryFindIndex ((=) (layerOf folder)) order

    for from, into, example in uses do
        let areSiblings =
            from <> into
            && from.Contains '/'
            && into.Contains '/'
            && layerOf from = layerOf into

        if rank into > rank from || areSiblings then
            $"{from} -> {into}: {example}"
]

let private unlisted (order: string list) (files: SourceFile list) =
    files |> List.map (_.Folder >> layerOf) |> List.except order

let private expectNone (found: string list) =
    if not found.IsEmpty then
        failtest (String.concat "\n" found)

[<Tests>]
let tests =
    testList "the layers" [
        for project in [ "Core"; "Formats"; "Language"; "Tool" ] do
            test $"the manual lists exactly the folders of {project}" {
                let order, files = orderOf project, sourcesOf project
                expectNone (unlisted order files)
                expectNone (order |> List.except (files |> List.map (_.Folder >> layerOf)))
            }

            test $"the folders of {project} use each other one way" {
                expectNone (against (orderOf project) (usesIn project))
            }

            test $"the internal types of {project} have their folder's namespace" {
                expectNone (misplaced project (sourcesOf project))
            }

        test "Core has no files, console or clock" {
            use core = assemblyOf "Core"

            let barred =
                set (words "File Directory FileStream Console Stopwatch DateTime DateTimeOffset")

            expectNone [
                for used in core.GetTypeReferences() do
                    if barred.Contains used.Name then
                        used.FullName
            ]
        }

        test "a use against the order is found, also between public types" {
            let found = against (List.rev (orderOf "Core")) (usesIn "Core")
            Expect.contains found "Studies -> Sources: Study uses Model" "between internal types"
            Expect.contains found "Library -> Solving: Policy`2 uses Evaluation" "between public types"
        }

        test "a use between two measures, an unlisted folder and a stray namespace are found" {
            Expect.hasLength (against [ "Measures" ] [ "Measures/Total", "Measures/Step", "" ]) 1 "siblings"

            let stray = {
                Name = "Stray.cs"
                Folder = "Strays"
                Text = "namespace EcrmDsl;\n\ninternal class Stray;\n"
            }

            Expect.equal (unlisted (orderOf "Core") [ stray ]) [ "Strays" ] "the folder"
            Expect.equal (misplaced "Core" [ stray ]) [ "Stray.cs" ] "the namespace"
        }
    ]
