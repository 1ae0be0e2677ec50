/// Every built-in function.
module internal EcrmDsl.Language.Checking.Library

let all: Builtins.Builtin list =
    Builtins.all @ Tables.all @ Chance.all @ Measuring.all

let find (name: string) : Builtins.Builtin option =
    all |> List.tryFind (fun builtin -> builtin.Name = name)

/// These came after models could have actions of the same names, so such an action hides them.
let yieldsToActions (name: string) : bool =
    List.contains name [
        "int"
        "matrix"
        "beta_binomial"
        "hypergeometric"
        "lognormal"
        "gamma"
        "exponential"
        "beta"
        "weibull"
        "triangular"
        "argmin"
        "argmax"
        "sorted"
    ]
