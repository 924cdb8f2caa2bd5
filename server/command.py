"""How to name the `tieline` command to someone who will paste it into another shell."""

import shlex
import sys
from pathlib import Path


def as_typed() -> str:
    """By its whole path, because that shell has not activated this one's environment."""
    script = Path(sys.executable).with_name("tieline")
    return shlex.join([str(script)] if script.exists() else [sys.executable, "-m", "tieline"])
