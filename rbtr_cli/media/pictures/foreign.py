"""Formats of picture that are known by their first bytes, so that a refusal can name them."""

import re
from pathlib import Path

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.pictures.formats import RAW_REMEDY

_RAW = rb"II\*\0.{4}CR\x02|IIR[OS]|MMOR|IIU\0|FUJIFILMCCD|....ftypcrx |FOVb|\0MRM|II\x1a\0\0\0HEAP"
_OTHERS = {
    "Photoshop": rb"8BPS\0[\1\2]",
    "GIMP": rb"gimp xcf ",
    "JPEG XL": rb"\xff\x0a|\0\0\0\x0cJXL ",
    "JPEG XR": rb"II\xbc\x01",
    "PDF": rb"%PDF-",
    "PostScript": rb"%!PS|\xc5\xd0\xd3\xc6",
    "SVG": rb"(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)?<(!DOCTYPE )?svg",
    "DICOM": rb".{128}DICM",
    "DPX": rb"SDPX|XPDS",
    "DDS": rb"DDS \x7c\0",
    "ICO": rb"\0\0\x01\0[\1-\x20]\0...\0[\0\1]\0",
    "PAM": rb"P7\n",
    "PCX": rb"\x0a[\0\2-\5]\x01[\1\2\4\x08]",
    "SGI": rb"\x01\xda[\0\1][\1\2]\0",
    "Sun raster": rb"\x59\xa6\x6a\x95",
    "NumPy's .npz": rb"PK\x03\x04.{26}[^\0]{1,80}\.npy",
    "HDF5 or NetCDF": rb"\x89HDF\r\n|CDF[\1\2\5]",
    "Zeiss CZI": rb"ZISRAWFILE",
}


def refuse_foreign(path: Path) -> None:
    with path.open("rb") as stream:
        head = stream.read(512)
    if re.match(_RAW, head, re.DOTALL):
        raise RbtrError(f"{path}: it is a camera's raw mosaic; {RAW_REMEDY}")
    for name, signature in _OTHERS.items():
        # Bytes can spell the shortest signatures by chance, as in the clock that starts an .m2ts file.
        if re.match(signature, head, re.DOTALL) and head[4:389:192] != b"GGG":
            raise RbtrError(
                f"{path}: its format is {name}, which rbtr does not read; export it as TIFF or PNG"
            )
