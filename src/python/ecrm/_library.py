"""The native library and its C interface, which src/EcrmDsl.Native/Exports.cs describes."""

import os
import sys
from ctypes import CDLL, c_char_p, c_int, c_int64, c_void_p

FOLDER = os.path.dirname(os.path.abspath(__file__))
INSTRUCTIONS = {"avx2", "bmi1", "bmi2", "fma", "movbe"}


def load_library() -> CDLL:
    # On an older processor the library would abort the interpreter as it starts.
    if os.path.exists(os.path.join(FOLDER, "needs-avx2")) and os.path.exists("/proc/cpuinfo"):
        with open("/proc/cpuinfo") as processors:
            flags = next((line.split() for line in processors if line.startswith("flags")), INSTRUCTIONS)
        if not INSTRUCTIONS.issubset(flags):
            raise ImportError("this build of ecrm needs a processor with AVX2; build the wheel on this machine")
    ending = {"darwin": "dylib", "win32": "dll"}.get(sys.platform, "so")
    try:
        library = CDLL(os.path.join(FOLDER, f"libecrm.{ending}"))
    except OSError as error:
        raise ImportError(
            f"the native library of ecrm cannot be loaded: {error}. "
            "Install the package with pip, from a wheel that was built on a system no newer than this one."
        ) from None
    for name, result, arguments in (
        ("start", c_int64, [c_char_p, c_int64, c_int]),
        ("wait", c_int, [c_int64, c_int]),
        ("read", c_char_p, [c_int64, c_int]),
        ("answer", None, [c_int64, c_char_p, c_int64]),
        ("cancel", None, [c_int64]),
        ("release", None, [c_int64]),
        ("settle", c_int, [c_char_p, c_char_p]),
        ("warm", None, []),
        ("main", c_int, [c_int, c_void_p]),
    ):
        function = getattr(library, f"ecrm_{name}")
        function.restype, function.argtypes = result, arguments
    if not library.ecrm_settle(os.fsencode(FOLDER), os.fsencode(sys.executable or "")):
        raise ImportError("the native library of ecrm could not start, perhaps for lack of memory")
    return library
