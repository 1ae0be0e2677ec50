/// Finds C# methods of the product that nothing in the product calls.
module internal EcrmDsl.Tests.ReachTests

open System
open System.IO
open System.Text.RegularExpressions
open Expecto
open Mono.Cecil

let private read (file: string) =
    ModuleDefinition.ReadModule(Path.Combine(AppContext.BaseDirectory, file + ".dll"))

let private keyOf (method: MethodReference) =
    let plain = method.GetElementMethod()
    plain.DeclaringType.GetElementType().FullName, plain.Name, plain.Parameters.Count

let private methodsOf (assembly: ModuleDefinition) =
    assembly.GetTypes() |> Seq.collect _.Methods

let private calledIn (assembly: ModuleDefinition) =
    seq {
        for method in methodsOf assembly do
            if method.HasBody then
                for instruction in method.Body.Instructions do
                    match instruction.Operand with
                    | :? MethodReference as called when keyOf called <> keyOf method -> keyOf called
                    | _ -> ()
    }

let rec private isVisible (holder: TypeDefinition) =
    holder.IsPublic || (holder.IsNestedPublic && isVisible holder.DeclaringType)

let private isGenerated (holder: ICustomAttributeProvider) =
    holder.CustomAttributes
    |> Seq.exists (fun attribute -> attribute.AttributeType.Name.Contains "Generated")

/// Users call what is public, and the runtime calls overrides.
let private needsCaller (method: MethodDefinition) =
    not (method.IsPublic && isVisible method.DeclaringType) && not method.IsVirtual

/// What the compiler writes for a record or a property may go unused, unless a test uses it.
let private isCompilers (method: MethodDefinition) =
    method.IsSetter
    || method.IsConstructor
    || method.Name.StartsWith "op_"
    || method.FullName.Contains "/<"
    || method.Name.StartsWith '<'
    || isGenerated method
    || isGenerated method.DeclaringType
    || method.FullName.Contains "<Regex"

let private callsOf (files: string list) =
    set [
        for file in files do
            use assembly = read file
            yield! calledIn assembly
    ]

let private uncalled (callers: string list) =
    let called = callsOf callers
    let tested = callsOf [ "EcrmDsl.Tests" ]

    // The tests do not load the native library, so its calls are found by their names.
    let native =
        Directory.GetFiles(Repository.path "src/EcrmDsl.Native", "*.cs")
        |> Seq.map File.ReadAllText
        |> String.concat "\n"

    [
        for file in [ "EcrmDsl.Core"; "EcrmDsl.Formats"; "ecrm" ] do
            use assembly = read file

            for method in methodsOf assembly do
                let name =
                    if method.IsConstructor then
                        method.DeclaringType.Name
                    else
                        Regex.Replace(method.Name, "^[gs]et_", "")

                if
                    needsCaller method
                    && (not (isCompilers method) || tested.Contains(keyOf method))
                    && not (called.Contains(keyOf method))
                    && not (Regex.IsMatch(native, $@"\b{Regex.Escape name}\b"))
                then
                    $"{method.DeclaringType.Name}.{name}"
    ]

let private product = [
    "EcrmDsl.Core"
    "EcrmDsl.Formats"
    "EcrmDsl.Language"
    "EcrmDsl.FSharp"
    "ecrm"
]

[<Tests>]
let tests =
    testList "reach" [
        test "the product calls each of its methods that users cannot" {
            let found = uncalled product
            Expect.isEmpty found (String.concat ", " found)
        }

        test "a method whose only caller is left out is found" {
            Expect.contains (uncalled (List.except [ "ecrm" ] product)) "Study.Tabular" "only `export` calls it"
        }
    ]
