"""python -m tools.command_reference > docs/commands.md: the command reference, from the program's own help."""

from collections.abc import Iterator

import click

from appliance.cli import main

INTRODUCTION = """# Commands

In a checkout, `tools/run ARGS` installs whatever is missing and then runs `idkiosk ARGS`. Results go to standard
output; messages and progress go to standard error.

| Exit status | Meaning |
| --- | --- |
| 0 | Done. `no_card` is an answer. |
| 1 | Some input or operation failed. |
| 2 | Wrong usage, or a wrong setting. |

This page is the program's own help. `python -m tools.command_reference > docs/commands.md` writes it again.
"""


def contexts(parent: click.Context | None = None) -> Iterator[click.Context]:
    """Every command and group, depth first."""
    parent = parent or click.Context(main, info_name="idkiosk", terminal_width=110)
    if isinstance(parent.command, click.Group):
        for name in parent.command.list_commands(parent):
            command = parent.command.get_command(parent, name)
            if command and not command.hidden:
                yield (context := click.Context(command, parent, name))
                yield from contexts(context)


def reference() -> str:
    sections = (f"## {context.command_path}\n\n```text\n{context.get_help()}\n```\n" for context in contexts())
    return "\n".join([INTRODUCTION, *sections])


if __name__ == "__main__":
    print(reference(), end="")
