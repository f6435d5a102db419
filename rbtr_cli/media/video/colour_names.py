"""FFmpeg's names for the numbers of ITU-T H.273."""

_SHARED = {1: "bt709", 5: "bt470bg", 6: "smpte170m", 7: "smpte240m"}
MATRICES = _SHARED | {4: "fcc", 8: "ycgco", 9: "bt2020nc", 10: "bt2020c", 11: "smpte2085", 14: "ictcp"}
MATRICES |= {12: "chroma-derived-nc", 13: "chroma-derived-c"}
PRIMARIES = _SHARED | {4: "bt470m", 8: "film", 9: "bt2020", 10: "smpte428", 11: "smpte431", 12: "smpte432"}
PRIMARIES |= {22: "jedec-p22"}
TRANSFERS = _SHARED | {
    4: "bt470m",
    8: "linear",
    9: "log100",
    10: "log316",
    11: "iec61966-2-4",
    12: "bt1361e",
}
TRANSFERS |= {13: "iec61966-2-1", 14: "bt2020-10", 15: "bt2020-12", 16: "smpte2084", 17: "smpte428"}
TRANSFERS |= {18: "arib-std-b67"}
RANGES = {1: "tv", 2: "pc"}
SITINGS = {1: "left", 2: "center", 3: "topleft", 4: "top", 5: "bottomleft", 6: "bottom"}
