/// The editor support is tested in JavaScript, with the client and the grammar engine of VS Code.
module internal EcrmDsl.Tests.EditorTests

open System.IO
open Expecto

[<Tests>]
let tests =
    testList "editors" [
        for uri, onWindows, path in
            [
                "file:///c%3A/My%20Models/a%23.ecrm", true, @"c:\My Models\a#.ecrm"
                "file:///C:/a.ecrm", true, @"C:\a.ecrm"
                "file://server/share/a.ecrm", true, @"\\server\share\a.ecrm"
                "file:///home/%C3%A9/a.ecrm", false, "/home/é/a.ecrm"
                "file:/home/a.ecrm", false, "/home/a.ecrm"
                "untitled:Untitled-1", false, "model"
            ] do
            test $"{uri} names its file" {
                Expect.equal (EcrmDsl.Tool.Lsp.Places.PathOf(uri, onWindows)) path "the path"
            }

        for file in Directory.GetFiles(Repository.path "tests/editor", "*.test.mjs") do
            test $"{Path.GetFileName file} passes" {
                let node = require "node"

                if not (Directory.Exists(Repository.path "node_modules")) then
                    skiptest "`npm ci` has not been run"

                let ran = runProcess node [ "--test"; file ] [ "ECRM_DLL", toolPath ]
                Expect.equal ran.Exit 0 (ran.Out + ran.Error)
            }
    ]
