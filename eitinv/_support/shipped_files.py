"""Where the shipped problems and gmsh sources are."""

from pathlib import Path


def shipped_folder(name: str) -> Path:
    """The folder ``problems`` or ``meshes``: inside an installed wheel, or beside a checkout."""
    package = Path(__file__).parents[1]
    installed = package / "_shipped" / name
    return installed if installed.is_dir() else package.parent / name


def shipped_problems() -> dict[str, Path]:
    return {path.stem: path for path in sorted(shipped_folder("problems").glob("*.toml"))}
