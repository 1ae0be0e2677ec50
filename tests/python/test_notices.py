from pathlib import Path

import ecrm

MIT = "The above copyright notice and this permission notice shall be included"


def test_the_package_has_the_notices_of_all_that_it_ships():
    notices = (Path(ecrm.__file__).parent / "THIRD-PARTY-NOTICES.txt").read_text(encoding="utf-8")
    packages = ["MathNet.Numerics", "Sep", "csFastFloat", "FParsec", "FSharp.Core", "System.CommandLine", "Plotly.NET"]
    for words in [*packages, "Plotly, Inc.", ".NET Foundation", "Unicode, Inc.", "Stephan Tolksdorf", MIT]:
        assert words in notices


def test_a_report_has_the_notices_of_plotly():
    ecrm.load("example:forest").report("page.html")
    page = Path("page.html").read_text(encoding="utf-8")
    for words in ("Plotly, Inc.", "ieee754. BSD-3-Clause", "Redistribution and use", MIT):
        assert words in page
