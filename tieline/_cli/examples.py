"""The commented settings that ship with tieline."""

from pathlib import Path


def settings_text(name: str) -> str:
    package = Path(__file__).parents[1]
    installed = package / "config"  # in a checkout it stands beside the package instead
    return (
        (installed if installed.is_dir() else package.parent / "config") / f"{name}.toml"
    ).read_text("utf-8")
