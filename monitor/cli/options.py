"""Flags that several commands share."""

from typing import Annotated

import typer

Json = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else, on stdout.")]
Sfreq = Annotated[
    float | None, typer.Option(help="Samples a second, for a table that does not say.")
]
Montage = Annotated[
    str | None,
    typer.Option(help="Names for unnamed channels: a cap (biosemi64) or a list (Fz,Cz,Pz)."),
]
Unit = Annotated[str | None, typer.Option(help="The samples' real unit: V, mV, uV or nV.")]
Board = Annotated[
    str | None, typer.Option(help="The BrainFlow board that wrote a file with no header.")
]
Stream = Annotated[str | None, typer.Option(help="Which stream of an XDF file holds the EEG.")]
Encoding = Annotated[str | None, typer.Option(help="The code page of a text file, such as cp1252.")]
Salvage = Annotated[
    bool, typer.Option("--salvage", help="Read what there is of a file that is cut short.")
]
