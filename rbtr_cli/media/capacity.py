"""What a type of file can hold. Free of NumPy, for the tables of formats."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Capacity:
    """`keeps` lists some of: 1-bit 16-bit float grey cmyk alpha icc exif dpi tracks timing."""

    name: str
    keeps: str
    lossy: bool = False

    def has(self, feature: str) -> bool:
        return feature in self.keeps.split()
