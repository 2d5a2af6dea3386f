"""Help pages with the flags in groups. Typer groups them only through rich, which is slow."""

import re
from contextlib import nullcontext
from typing import Any

from typer.core import TyperArgument, TyperCommand

from monitor.cli.platforms import reserve_stdout
from monitor.settings.fields import Group


class GroupedCommand(TyperCommand):
    # Typed as Any: `ctx` and `formatter` are click's, which some versions of typer hold privately.
    def invoke(self, ctx: Any) -> Any:
        is_for_programs = ctx.params.get("as_json") or ctx.params.get("as_csv")
        with reserve_stdout() if is_for_programs else nullcontext():
            return super().invoke(ctx)

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        names = [
            str(each.metavar) if each.required else f"[{each.metavar}]"
            for each in self.params
            if isinstance(each, TyperArgument)
        ]
        return ["[OPTIONS]", *names]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {title: [] for title in ("Arguments", *Group)}
        for each in self.get_params(ctx):
            if isinstance(each, TyperArgument):
                sections["Arguments"].append((str(each.metavar), each.help or ""))
            elif record := each.get_help_record(ctx):
                group = getattr(each, "rich_help_panel", None) or Group.GENERAL
                sections[group].append((record[0], re.sub(r"\bx>=", "at least ", record[1])))
        for title, rows in sections.items():
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows)
