"""Fuzzing, seeded and short. The corpus is the newest stored folder, which uses every command."""

import os

from tests import stored

FACTOR = int(os.environ.get("FUZZ_FACTOR", "1"))
CORPUS = stored.FOLDERS[-1]
