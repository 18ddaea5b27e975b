"""Says, before `make install` begins, if a pinned library has no wheel for this machine."""

import platform
import shutil
import sys


def obstacle(python, system, machine, release, compiler):
    """`release` is that of macOS, or of the C library on Linux. It must run on any Python 3."""
    if python < (3, 11):
        return "chargeplan needs Python 3.11 or later. Try: make PYTHON=python3.11"
    if system not in ("Linux", "Darwin"):
        return "chargeplan runs on Linux and macOS. On Windows, install it in WSL."
    if system == "Darwin" and release < (15,):
        return "The solver's package, cbcbox, needs macOS 15 or later. Upgrade, or use Linux."
    if system == "Darwin" and machine == "x86_64":
        return (
            "The pinned numba has no wheel for Intel Macs, nor for an Intel Python on Apple silicon."
            " In an environment of your own, `pip install .` takes an older numba that has one."
        )
    if system == "Linux" and release < (2, 28):
        return "The pinned libraries need glibc 2.28 or later. Use a newer Linux, and not Alpine."
    if python >= (3, 14) and not compiler:
        return (
            "On Python 3.14 and later, Snakemake's library `immutables` must be compiled. Install a"
            " C compiler, or try: make PYTHON=python3.13"
        )
    return None


if __name__ == "__main__":
    version = platform.mac_ver()[0] or platform.libc_ver()[1]
    numbers = tuple(int(part) for part in version.split(".") if part.isdigit())
    sys.exit(
        obstacle(
            sys.version_info, platform.system(), platform.machine(), numbers, shutil.which("cc")
        )
    )
