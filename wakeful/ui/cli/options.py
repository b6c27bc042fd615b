"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

PROTOCOL_HELP = "A TOML file, or monitor, mai2019-a, mai2019-i, mai2018, lai2022 or zan2019."

ProtocolOption = Annotated[str, typer.Option("--protocol", metavar="P", help=PROTOCOL_HELP)]
OwnProtocolOption = Annotated[
    str | None,
    typer.Option("--protocol", metavar="P", help=f"{PROTOCOL_HELP} A run folder has its own."),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override one setting; may be repeated."),
]
OutOption = Annotated[Path, typer.Option("--out", metavar="DIR", help="A new or empty folder.")]
StreamOption = Annotated[
    str | None,
    typer.Option("--stream", metavar="NAME", help="The EEG stream's name or source id."),
]
MarkersOption = Annotated[
    list[str] | None,
    typer.Option("--markers", metavar="NAME", help="A marker stream; by default, all of them."),
]
NetworkOption = Annotated[
    bool, typer.Option("--network", help="Use LSL on the local network, not only this computer.")
]
PeerOption = Annotated[
    list[str] | None,
    typer.Option("--peer", metavar="HOST", help="Also look for LSL streams on this host."),
]
