"""What each type of video file can hold, and how it is encoded."""

from dataclasses import dataclass

from rbtr_cli.media.capacity import Capacity


@dataclass(frozen=True)
class Container:
    """audio: the codecs that are copied, None for all; others become `audio_encoder`.

    Beside those of pictures, a capacity here may keep: rotation, tags (matrix and range) and rgb.
    """

    muxer: str
    encoder: str
    capacity: Capacity
    audio: tuple[str, ...] | None = None
    audio_encoder: str = "aac"


_ISO = "audio timing rotation tags"
_MP4 = Container(
    "mp4",
    "libx264",
    Capacity("MP4 (H.264)", _ISO, lossy=True),
    ("aac", "mp3", "ac3", "eac3", "alac", "opus", "flac"),
)
_PCM = ("pcm_s16le", "pcm_s24le", "pcm_s32le", "pcm_f32le", "pcm_u8")
CONTAINERS = {
    ".mkv": Container("matroska", "ffv1", Capacity("MKV (FFV1)", "16-bit grey alpha rgb " + _ISO)),
    ".mp4": _MP4,
    ".m4v": _MP4,
    ".mov": Container(
        "mov",
        "libx264",
        Capacity("MOV (H.264)", _ISO, lossy=True),
        ("aac", "mp3", "ac3", "eac3", "alac", "pcm_s16be", "pcm_s24be", *_PCM),
    ),
    ".webm": Container(
        "webm",
        "libvpx-vp9",
        Capacity("WebM (VP9)", "audio timing tags", lossy=True),
        ("opus", "vorbis"),
        "libopus",
    ),
    ".avi": Container(
        "avi",
        "ffv1",
        Capacity("AVI (FFV1)", "16-bit grey alpha rgb audio"),
        ("mp3", "mp2", "ac3", *_PCM),
        "pcm_s16le",
    ),
    ".y4m": Container("yuv4mpegpipe", "wrapped_avframe", Capacity("Y4M", "16-bit grey")),
    ".yuv": Container("rawvideo", "rawvideo", Capacity("raw YUV", "16-bit")),
    ".gif": Container("gif", "gif", Capacity("GIF", "alpha rgb timing", lossy=True)),
}
