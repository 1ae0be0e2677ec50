/// The editor support is tested in JavaScript, with the client and the grammar engine of VS Code.
module internal EcrmDsl.Tests.EditorTests

open System.IO
open Expecto

[<Tests>]
let tests =
    testList "editors" [
        for file in Directory.GetFiles(Repository.path "tests/editor", "*.test.mjs") do
            test $"{Path.GetFileName file} passes" {
                let node = require "node"

                if not (Directory.Exists(Repository.path "node_modules")) then
                    skiptest "`npm ci` has not been run"

                let ran = runProcess node [ "--test"; file ] [ "ECRM_DLL", toolPath ]
                Expect.equal ran.Exit 0 (ran.Out + ran.Error)
            }
    ]
