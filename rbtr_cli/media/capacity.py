"""What a type of file can hold. Free of NumPy, for the tables of formats."""

from dataclasses import dataclass

LOSSY = "{} is lossy, so known pixels change too; .png, .tif and .mkv are lossless"


@dataclass(frozen=True)
class Capacity:
    """`keeps` lists some of these words, and the kinds of `metadata.Extra` that the writer has a place for.

    Samples: 1-bit 16-bit float integers grey cmyk lab bands alpha premultiplied.
    Metadata: icc exif xmp iptc dpi aspect fields nodata tracks timing loop.
    """

    name: str
    keeps: str
    lossy: bool = False

    def has(self, feature: str) -> bool:
        return feature in self.keeps.split()
