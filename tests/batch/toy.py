"""The real batch around a job that only copies, and misbehaves as its input's text tells it to."""

import hashlib
import os
import signal
import time
from pathlib import Path

import typer

from rbtr_cli.batch.shutdown import run_as_program
from rbtr_cli.commands.flags import Inputs, OutputName, SharedOptions, subcommand
from rbtr_cli.commands.running import Output, run
from rbtr_cli.parallel import thread_count


def double(number):
    return 2 * number


def copy_one(job):
    text = job.input.read_text()
    job.check_memory(10**9 if text == "large" else 1, "copying", "ask for less")
    with job.write_bytes() as stream:
        stream.write(text[:2].encode())
        stream.flush()
        if text == "die":
            os.kill(os.getpid(), signal.SIGKILL)
        marker = job.input.with_name(f".{job.input.name}.started")
        if text in ("hang", "compute") and not marker.exists():
            marker.with_suffix(".new").write_text(str(os.getpid()))
            marker.with_suffix(".new").rename(marker)
            # The second is one long native call, which no signal handler interrupts.
            time.sleep(600) if text == "hang" else hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1)
        stream.write(text[2:].encode())
    if text == "compile":
        with job.announce_compiling():
            from rbtr_cli.jit import kernel

            kernel(double)(1)
    if text == "opencv":
        import cv2

        job.warn(f"OpenCV has {cv2.getNumThreads()} threads")
    if text == "listen":
        job.warn(f"the standard input holds {os.read(0, 1)!r}")
    job.warn("a warning")
    return {"threads": thread_count()}


def copy(inputs: Inputs, output: OutputName = None, *, shared: SharedOptions):
    from tests.batch import toy  # Workers cannot find a function of __main__.

    run("copy", toy.copy_one, inputs, [Output(output, "completed", ".txt")], shared, accepts=Path.is_file)


if __name__ == "__main__":
    app = typer.Typer()
    app.command()(subcommand(copy))
    run_as_program(app)
