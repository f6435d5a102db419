"""What each type of video file can hold, and how it is encoded."""

from dataclasses import dataclass

from rbtr_cli.media.capacity import Capacity
from rbtr_cli.media.clip import StoredCodec
from rbtr_cli.media.planar_frames import PlanarLayout


@dataclass(frozen=True)
class Container:
    """audio: the codecs that are copied, None for all; others go to the first `audio_encoders` that works.

    subtitles: the codecs that are copied; other text becomes the first.
    layout: the samples that --codec asks for, as stored. source: the input's coding, where it is kept.
    Beside those of pictures, a capacity here may keep: tracks, rotation, tags (matrix and range) and rgb.
    """

    muxer: str
    encoder: str
    capacity: Capacity
    audio: tuple[str, ...] | None = None
    audio_encoders: tuple[str, ...] = ("aac",)
    subtitles: tuple[str, ...] = ()
    layout: PlanarLayout | None = None
    source: StoredCodec | None = None

    @property
    def counts_frames(self) -> bool:
        """Whether its clock ticks once a frame. A frame can then last only a whole number of ticks."""
        return self.muxer == "avi" or self.encoder in ("mpeg1video", "mpeg2video")


TEXT_SUBTITLES = ("ass", "ssa", "subrip", "webvtt", "mov_text", "text", "eia_608")
_ISO = "tracks timing rotation tags"
_MP4 = Container(
    "mp4",
    "libx264",
    Capacity("MP4 (H.264)", _ISO, lossy=True),
    ("aac", "mp3", "ac3", "eac3", "alac", "opus", "flac"),
    subtitles=("mov_text", "dvd_subtitle"),
)
_PCM = ("pcm_s16le", "pcm_s24le", "pcm_s32le", "pcm_f32le", "pcm_u8")
CONTAINERS = {
    ".mkv": Container(
        "matroska",
        "ffv1",
        Capacity("MKV (FFV1)", "16-bit grey alpha rgb " + _ISO),
        audio_encoders=("flac", "pcm_s32le"),
        subtitles=("ass", "subrip", "webvtt", "dvd_subtitle", "dvb_subtitle", "hdmv_pgs_subtitle"),
    ),
    ".mp4": _MP4,
    ".m4v": _MP4,
    ".mov": Container(
        "mov",
        "libx264",
        Capacity("MOV (H.264)", _ISO, lossy=True),
        ("aac", "mp3", "ac3", "eac3", "alac", "pcm_s16be", "pcm_s24be", *_PCM),
        subtitles=("mov_text",),
    ),
    ".webm": Container(
        "webm",
        "libvpx-vp9",
        Capacity("WebM (VP9)", "alpha tracks timing tags", lossy=True),
        ("opus", "vorbis"),
        ("libopus",),
        ("webvtt",),
    ),
    ".avi": Container(
        "avi",
        "ffv1",
        Capacity("AVI (FFV1)", "16-bit grey alpha rgb tracks"),
        ("mp3", "mp2", "ac3", *_PCM),
        ("pcm_s16le",),
    ),
    ".y4m": Container("yuv4mpegpipe", "wrapped_avframe", Capacity("Y4M", "16-bit grey")),
    ".yuv": Container("rawvideo", "rawvideo", Capacity("raw YUV", "16-bit")),
    ".gif": Container("gif", "gif", Capacity("GIF", "alpha rgb timing loop", lossy=True)),
}
