"""`rbtr paint`: brush over damage in a browser, and see it gone."""

import threading
import time
from pathlib import Path
from typing import Annotated

import typer

from rbtr_cli.batch.console import say
from rbtr_cli.commands.damage_flags import TrackerFlags
from rbtr_cli.commands.flags import OutputName, SharedOptions, option
from rbtr_cli.errors import RbtrError
from rbtr_cli.media.settings import DEFAULT_MAX_PIXELS
from rbtr_cli.options import Tracker, Tune

_READING = "Reading the input"


def paint(
    name: Annotated[str, typer.Argument(metavar="INPUT", help="A picture, a clip or a folder of frames.")],
    mask: Annotated[Path | None, typer.Option(metavar="FILE", help="Carry on from this mask.")] = None,
    output: OutputName = None,
    tune: Annotated[
        Tune, typer.Option(help="Start with fills for the eye, or for the least squared error.")
    ] = Tune.VISUAL,
    port: Annotated[
        int,
        typer.Option(min=0, max=65535, metavar="N", help="Listen on this port.", show_default="a free one"),
    ] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
    size: Annotated[str | None, option(_READING, "The frame size of raw .yuv.", metavar="WxH")] = None,
    pix_fmt: Annotated[str | None, option(_READING, "The layout of raw .yuv.", metavar="NAME")] = None,
    max_pixels: Annotated[
        int, option(_READING, "Refuse larger frames.", min=1, metavar="N")
    ] = DEFAULT_MAX_PIXELS,
    *,
    tracker: TrackerFlags,
) -> None:
    """Brush over damage in a browser, and see it gone.

    The page is served to this machine alone. Nothing is written until you save.

      rbtr paint photo.tif
      rbtr paint clip.mp4 --mask clip.mask.png -o clean.mp4
    """
    import webbrowser

    from rbtr_cli.painting.destination import Destination
    from rbtr_cli.painting.mask.selecting import TrackerOptions
    from rbtr_cli.painting.session import Session
    from rbtr_cli.painting.web.server import serving

    media = SharedOptions(size=size, pix_fmt=pix_fmt, max_pixels=max_pixels).media()
    destination = Destination.planned(name, output, mask)
    try:
        if tracker.tracker is Tracker.SAM2:  # A download or a fault shows in the terminal, before the page.
            from rbtr_cli.tracking.sam.model import load_model

            load_model(tracker.model)
        session = Session(destination, media, tune, TrackerOptions(tracker.tracker, tracker.model))
    except RbtrError as error:  # The call was right, so this is no exit 2.
        say("error", str(error))
        raise typer.Exit(1) from None
    with session, serving(session, port) as address:
        try:
            print(address, flush=True)
            say("note", "the page is at this address until you press Ctrl-C")
            if not no_browser:  # A browser in the terminal would not return.
                threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
            while True:
                time.sleep(3600)
        finally:
            if session.is_unsaved:
                say("warning", "stopped with changes that were not saved")
