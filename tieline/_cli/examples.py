"""The settings and examples that ship with tieline."""

from pathlib import Path


def shipped(folder: str) -> Path:
    package = Path(__file__).parents[1]
    installed = package / folder  # in a checkout it stands beside the package instead
    return installed if installed.is_dir() else package.parent / folder


def settings_text(name: str) -> str:
    return (shipped("config") / f"{name}.toml").read_text("utf-8")
