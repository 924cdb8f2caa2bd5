"""The settings and examples that ship with tieline."""

import shutil
from pathlib import Path


def shipped(folder: str) -> Path:
    package = Path(__file__).parents[1]
    installed = package / folder  # in a checkout it stands beside the package instead
    return installed if installed.is_dir() else package.parent / folder


def settings_text(name: str) -> str:
    return (shipped("config") / f"{name}.toml").read_text("utf-8")


def copy_examples(folder: Path) -> None:
    """As files of the user's own, however the installation's are protected."""
    source = shipped("examples")
    files = [path for path in source.rglob("*.*") if "__pycache__" not in path.parts]
    folder.mkdir(parents=True)
    for path in files:
        copy = folder / path.relative_to(source)
        copy.parent.mkdir(exist_ok=True)
        shutil.copyfile(path, copy)
