"""Builds the native library into the package. The wheel then needs neither .NET nor any one version of Python."""

import platform
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from setuptools import Distribution, setup
from setuptools.command.build_py import build_py

try:
    from setuptools.command.bdist_wheel import bdist_wheel
except ImportError:  # setuptools before 70.1
    from wheel.bdist_wheel import bdist_wheel  # type: ignore[no-redef]

SOURCES = Path(__file__).resolve().parent.parent
PROJECT = SOURCES / "EcrmDsl.Native"
NEEDED_SDK = 10


def missing(what: str) -> SystemExit:
    return SystemExit(f"error: the native library of ecrm cannot be built: {what}")


def version() -> str:
    if not PROJECT.is_dir():
        raise missing(f"{PROJECT} is not there. Build in a clone of the whole repository.")
    return str(re.findall(r"<Version>(.+?)<", (SOURCES.parent / "Directory.Build.props").read_text())[0])


def sdk() -> str:
    dotnet = shutil.which("dotnet") or shutil.which("dotnet", path=Path.home() / ".dotnet")
    listed = subprocess.run([dotnet, "--list-sdks"], capture_output=True, text=True).stdout if dotnet else ""
    if not dotnet or all(int(major) < NEEDED_SDK for major in re.findall(r"^(\d+)\.", listed, re.MULTILINE)):
        raise missing(f"it needs the .NET {NEEDED_SDK} SDK, with `dotnet` on the PATH. A built wheel needs none.")
    if sys.platform == "linux" and not ((shutil.which("clang") or shutil.which("gcc")) and shutil.which("objcopy")):
        raise missing("it needs gcc or clang, and objcopy. On Debian, install gcc, libc6-dev and binutils.")
    return dotnet


class BuildWithLibrary(build_py):
    def run(self) -> None:
        super().run()
        package, processor = Path(self.build_lib, "ecrm"), Path("/proc/cpuinfo")
        has_avx2 = platform.machine() == "x86_64" and processor.exists() and " avx2 " in processor.read_text()
        with tempfile.TemporaryDirectory() as built:
            options = ["--output", built, f"-p:Avx2={str(has_avx2).lower()}", "--disable-build-servers"]
            if subprocess.run([sdk(), "publish", str(PROJECT), *options]).returncode != 0:
                raise missing("`dotnet publish` failed, and its messages are above.")
            for file in Path(built).iterdir():
                if file.name in ("libecrm.so", "libecrm.dylib", "libecrm.dll", "Plotly.NET.dll"):
                    shutil.copy(file, package)
        if has_avx2:
            (package / "needs-avx2").touch()
        else:
            (package / "needs-avx2").unlink(missing_ok=True)


class PlatformDistribution(Distribution):
    def has_ext_modules(self) -> bool:
        return True


class WheelForAnyPython(bdist_wheel):
    def get_tag(self) -> tuple[str, str, str]:
        return "py3", "none", super().get_tag()[2]


setup(
    version=version(),
    distclass=PlatformDistribution,
    cmdclass={"build_py": BuildWithLibrary, "bdist_wheel": WheelForAnyPython},
)
