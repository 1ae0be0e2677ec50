"""The `ecrm` command."""

import ctypes
import os
import signal
import sys

from ._library import load_library


def main() -> int:
    # The command has its own way with these, which Python's handlers would hide.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        library = load_library()
    except ImportError as error:
        sys.exit(f"error: {error}")
    words = [os.fsencode(word) for word in sys.argv[1:]]
    return int(library.ecrm_main(len(words), (ctypes.c_char_p * len(words))(*words)))


if __name__ == "__main__":
    sys.exit(main())
