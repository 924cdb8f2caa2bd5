"""Data folders that releases wrote, which every later one must open. Never change or remove one.

Beside `data/`, each has its settings and `answers.json`: every command that was sent, and the
queries that were asked at the end, with their replies. All names, figures and tokens are made up.
"""

import json
from pathlib import Path

ROOT = Path(__file__).parent
FOLDERS = sorted(path.parent for path in ROOT.glob("*/answers.json"))

_AFTERNOON = slice(52, 60)


def answers(folder):
    return json.loads((folder / "answers.json").read_text())


def abridged(value):
    """A reply with only two hours of each day's quarter-hours, to keep the folder small."""
    if isinstance(value, dict):
        return {key: abridged(item) for key, item in value.items()}
    if isinstance(value, list):
        return [abridged(item) for item in (value[_AFTERNOON] if len(value) == 96 else value)]
    return value
