"""Builds the native library into the package. The wheel then needs neither .NET nor any one version of Python."""

import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

from setuptools import Distribution, setup
from setuptools.command.build_ext import build_ext
from setuptools.command.sdist import sdist

try:
    from setuptools.command.bdist_wheel import bdist_wheel
except ImportError:  # setuptools before 70.1
    from wheel.bdist_wheel import bdist_wheel  # type: ignore[no-redef]

HERE = Path(__file__).resolve().parent

# A source distribution has the library's sources in this folder, laid out as in the repository.
BUNDLE = "dotnet"
ROOT = HERE / BUNDLE if (HERE / BUNDLE).is_dir() else HERE.parent.parent
PROJECT = ROOT / "src" / "EcrmDsl.Native"
SOURCES = [
    "global.json",
    "Directory.Build.*",
    "src/Directory.Build.props",
    "src/PACKAGE.md",
    *(f"src/EcrmDsl.{name}/**/*" for name in ("Core", "Formats", "Language", "Tool", "Native")),
    "src/Notices/*",
    "examples/index.tsv",
    "examples/*.csv",
    "examples/**/*.ecrm",
]

LIBRARY = "libecrm." + {"darwin": "dylib", "win32": "dll"}.get(sys.platform, "so")
NOTICES = "THIRD-PARTY-NOTICES.txt"
PUBLISHED = [LIBRARY, "Plotly.NET.dll", NOTICES]
AVX2_MARK = "needs-avx2"
NEEDED_SDK = 10


def missing(what: str) -> SystemExit:
    return SystemExit(f"error: the native library of ecrm cannot be built: {what}")


def version() -> str:
    if not PROJECT.is_dir():
        raise missing(f"{PROJECT} is not there. Build from the source distribution, or in a whole clone.")
    return str(re.findall(r"<Version>(.+?)<", (ROOT / "Directory.Build.props").read_text())[0])


def sdk() -> str:
    dotnet = shutil.which("dotnet") or shutil.which("dotnet", path=Path.home() / ".dotnet")
    listed = subprocess.run([dotnet, "--list-sdks"], capture_output=True, text=True).stdout if dotnet else ""
    if not dotnet or all(int(major) < NEEDED_SDK for major in re.findall(r"^(\d+)\.", listed, re.MULTILINE)):
        raise missing(f"it needs the .NET {NEEDED_SDK} SDK, with `dotnet` on the PATH. A built wheel needs none.")
    if sys.platform == "linux" and not ((shutil.which("clang") or shutil.which("gcc")) and shutil.which("objcopy")):
        raise missing("it needs gcc or clang, and objcopy. On Debian, install gcc, libc6-dev and binutils.")
    return dotnet


def has_avx2() -> bool:
    processor = Path("/proc/cpuinfo")
    return platform.machine() == "x86_64" and processor.exists() and " avx2 " in processor.read_text()


class BuildLibrary(build_ext):
    """For an editable install, it puts the library beside the Python sources."""

    def run(self) -> None:
        package = HERE / "ecrm" if self.inplace else Path(self.build_lib, "ecrm")
        package.mkdir(parents=True, exist_ok=True)
        options = [f"-p:Avx2={str(has_avx2()).lower()}", "-p:RunAnalyzers=false", "--disable-build-servers"]
        with tempfile.TemporaryDirectory() as built:
            if subprocess.run([sdk(), "publish", str(PROJECT), "--output", built, *options]).returncode != 0:
                raise missing("`dotnet publish` failed, and its messages are above.")
            for name in PUBLISHED:
                # Writing over a library would crash a Python that has it loaded.
                (package / name).unlink(missing_ok=True)
                shutil.copy(Path(built, name), package)
        if has_avx2():
            (package / AVX2_MARK).touch()
        else:
            (package / AVX2_MARK).unlink(missing_ok=True)

    def get_outputs(self) -> list[str]:
        return [str(Path(self.build_lib, "ecrm", name)) for name in [*PUBLISHED, *([AVX2_MARK] if has_avx2() else [])]]

    def get_output_mapping(self) -> dict[str, str]:
        return {built: str(Path("ecrm", Path(built).name)) for built in self.get_outputs() if self.inplace}


class SourcesWithLibrary(sdist):
    def make_release_tree(self, base_dir: str | os.PathLike[str], files: Iterable[str]) -> None:
        super().make_release_tree(base_dir, files)
        for pattern in SOURCES:
            for file in ROOT.glob(pattern):
                path = file.relative_to(ROOT)
                if file.is_file() and not {"bin", "obj"} & set(path.parts):
                    target = Path(base_dir, BUNDLE, path)
                    target.parent.mkdir(parents=True, exist_ok=True)
                    shutil.copy(file, target)

        # Core's sources hold a table that is derived from Unicode's data.
        options = [
            "-restore",
            "-t:MakeNotices",
            f"-p:NoticesFile={Path(base_dir, NOTICES).resolve()}",
            "-nodeReuse:false",
        ]
        if subprocess.run([sdk(), "msbuild", str(ROOT / "src" / "EcrmDsl.Core"), *options]).returncode != 0:
            raise missing("the notices could not be gathered, and the messages are above.")


class PlatformDistribution(Distribution):
    def has_ext_modules(self) -> bool:
        return True


class WheelForAnyPython(bdist_wheel):
    def get_tag(self) -> tuple[str, str, str]:
        return "py3", "none", super().get_tag()[2]


setup(
    version=version(),
    distclass=PlatformDistribution,
    cmdclass={"build_ext": BuildLibrary, "sdist": SourcesWithLibrary, "bdist_wheel": WheelForAnyPython},
)
