"""MkDocs hooks: the commands' flags from the Typer app, and links to files outside docs/."""

import os
import re
from collections import defaultdict
from pathlib import Path
from typing import Any

import typer
from mkdocs.structure.files import File, Files

from fastfleet.cli import app

ROOT = Path(__file__).resolve().parents[1]
LINK = re.compile(r"(?<=\]\()\.\./[^)#]+(?=\))")


def _row(parameter: Any) -> str:
    names = [*parameter.opts, *parameter.secondary_opts]
    if parameter.param_type_name == "argument":
        names = [parameter.metavar or parameter.name.upper()]
    text = " ".join((parameter.help or "").split()).replace("|", r"\|")
    if parameter.required:
        text += " Required."
    elif parameter.default is not None and not isinstance(parameter.default, bool):
        text += f" Default: {parameter.default}."
    return f"| {', '.join(f'`{name}`' for name in names)} | {text} |"


def _table(rows: tuple[str, ...]) -> str:
    return "\n".join(["| flag | meaning |", "|---|---|", *rows])


def commands() -> str:
    """A section for each command. A group of flags that it repeats exactly becomes a link."""
    parts: list[str] = []
    first_seen: dict[tuple[str, ...], str] = {}
    for name, command in typer.main.get_command(app).commands.items():  # type: ignore[attr-defined]
        groups = defaultdict(list)
        for parameter in command.params:
            groups[parameter.rich_help_panel].append(_row(parameter))
        parts += [f"### fastfleet {name}", command.help, _table(tuple(groups.pop(None)))]
        for title, rows in groups.items():
            owner = first_seen.setdefault(tuple(rows), name)
            if owner == name:
                parts += [f"**{title}**", _table(tuple(rows))]
            else:
                parts.append(f"**{title}:** as for [`{owner}`](#fastfleet-{owner}).")
    return "\n\n".join(parts)


def _copy_of(page: File, link: str) -> tuple[Path, str] | None:
    """The source file that a link leads to outside docs/, and its place in the site."""
    path = (ROOT / "docs" / page.src_uri).parent.joinpath(link).resolve()
    if path.is_relative_to(ROOT / "docs") or not path.is_file():
        return None
    return path, f"source/{path.relative_to(ROOT).as_posix()}.txt"  # Browsers show .txt.


def on_files(files: Files, config: Any) -> None:
    pages = files.documentation_pages()
    copies = {_copy_of(page, link) for page in pages for link in LINK.findall(page.content_string)}
    for path, place in filter(None, copies):
        files.append(File.generated(config, place, abs_src_path=str(path)))


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    def moved(link: re.Match[str]) -> str:
        copy = _copy_of(page.file, link[0])
        return os.path.relpath(copy[1], Path(page.file.src_uri).parent) if copy else link[0]

    if "<!-- commands -->" in markdown:
        markdown = markdown.replace("<!-- commands -->", commands())
    return LINK.sub(moved, markdown)
