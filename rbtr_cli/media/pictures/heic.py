"""HEIC, which is read if the extra is installed."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from rbtr_cli.media.clip import Clip, Frame, Frames, decoding
from rbtr_cli.media.depth import rescale
from rbtr_cli.media.metadata import Extra
from rbtr_cli.media.pictures.contents import heif_contents
from rbtr_cli.media.pictures.exif import parse_exif
from rbtr_cli.media.pictures.formats import PictureFormat
from rbtr_cli.media.settings import MediaSettings


def open_picture(path: Path, entry: PictureFormat, settings: MediaSettings) -> Clip:
    pillow_heif = entry.import_extra(path, "pillow_heif", "heic")
    heif = pillow_heif.open_heif(path, convert_hdr_to_8bit=False, hdr_to_16bit=False)
    settings.check_size(path, *heif.size)
    # libheif has turned the pixels already; the EXIF orientation only repeats that turn.
    exif = parse_exif(heif.info.get("exif"))
    metadata, bits = heif_contents(path.read_bytes()), heif.info.get("bit_depth", 8)
    metadata = replace(
        exif.orientation.applied(replace(metadata, xmp=heif.info.get("xmp") or None)),
        icc=heif.info.get("icc_profile") or None,
        exif=exif.data,
        premultiplied=heif.has_alpha and heif.premultiplied_alpha,
        top=2**bits - 1 if bits > 8 else None,
        extras=(*metadata.extras, *[Extra("the further pictures")] * (len(heif) > 1)),
    )

    def read(_span: range) -> Frames:
        with decoding(path):
            samples = np.array(heif)
        yield Frame.split(rescale(samples, samples.dtype, full_scale=metadata.top))

    return Clip(
        path=path,
        shape=(1, heif.size[1], heif.size[0], 3 if heif.mode.startswith("RGB") else 1),
        dtype=np.dtype(np.uint16 if ";" in heif.mode else np.uint8),
        read=read,
        has_alpha=heif.has_alpha,
        metadata=metadata,
        notes=exif.notes,
    )
