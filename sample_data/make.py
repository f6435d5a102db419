"""Rebuild the samples: `python sample_data/make.py`. Needs scikit-image, from the extra `bench`."""

from pathlib import Path

import av
import numpy as np
from PIL import Image, ImageDraw, ImageFont
from skimage import data

from rbtr_cli.benchmark.suites.detection.drawing import dirt

HERE = Path(__file__).parent
SIDE = 256
CLIP_SIDE = 96
CLIP_FRAMES = 10


def square(photograph: np.ndarray) -> Image.Image:
    """The central square of a photograph, reduced to the samples' size."""
    height, width = photograph.shape[:2]
    side = min(height, width)
    left, top = (width - side) // 2, (height - side) // 2
    centre = Image.fromarray(photograph[top : top + side, left : left + side])
    return centre.resize((SIDE, SIDE), Image.Resampling.BICUBIC)


def draw_scratches(pen: ImageDraw.ImageDraw) -> None:
    rng = np.random.default_rng(1)
    for _ in range(14):
        headings = rng.uniform(0, 2 * np.pi) + np.cumsum(rng.normal(0, 0.15, 18))
        steps = 9 * np.column_stack([np.cos(headings), np.sin(headings)])
        path = np.cumsum(steps, axis=0)
        path += rng.uniform(24, SIDE - 24, 2) - path.mean(axis=0)
        pen.line(path.ravel().tolist(), fill=1, width=int(rng.integers(2, 4)), joint="curve")


def draw_text(pen: ImageDraw.ImageDraw) -> None:
    lines = ["Every pixel under", "these letters is lost,", "and is filled in again", "from the ones that"]
    lines += ["are left around it.", "0123456789 + ? & %"]
    for row, line in enumerate(lines):
        pen.text((14, 14 + 40 * row), line, fill=1, font=ImageFont.load_default(24))


def draw_blocks(pen: ImageDraw.ImageDraw) -> None:
    """Isolated 12-pixel squares, as when packets are lost."""
    rng = np.random.default_rng(2)
    for cell in rng.choice(64, 22, replace=False):
        top, left = 32 * np.array(divmod(cell, 8)) + rng.integers(2, 18, 2)
        pen.rectangle((int(left), int(top), int(left) + 11, int(top) + 11), fill=1)


def pan(photograph: np.ndarray) -> list[Image.Image]:
    """Frames of a camera that drifts over a photograph, by fractions of a pixel."""
    scene = Image.fromarray(photograph)
    corners = [(130 + 4 * frame, 20 + 2 * frame) for frame in range(CLIP_FRAMES)]
    views = [(left, top, left + 280, top + 280) for left, top in corners]
    return [scene.resize((CLIP_SIDE, CLIP_SIDE), Image.Resampling.BICUBIC, box=view) for view in views]


def dusty_scan(photograph: np.ndarray) -> Image.Image:
    """A photograph with the softness and grain of a scan, and specks and hairs on it."""
    soft = np.array(Image.fromarray(photograph).resize((750, 500), Image.Resampling.BICUBIC))
    grainy = np.clip(soft + np.random.default_rng(3).normal(0, 2, (500, 750, 1)), 0, 255).astype(np.uint8)
    return Image.fromarray(dirt(grainy, 3000)[0])


def write_logo_clip(photograph: np.ndarray, path: Path) -> None:
    """Two seconds of a pan with a slow zoom, under a logo, as H.264."""
    scene = Image.fromarray(photograph)
    with av.open(path, "w") as file:
        video = file.add_stream("libx264", 25, {"crf": "18"}, width=480, height=320)
        for time in np.linspace(0, 1, 50):
            left, top, width = 200 * time, 40 + 30 * time, 400 - 30 * time
            view = (left, top, left + width, top + width / 1.5)
            frame = scene.resize((480, 320), Image.Resampling.BICUBIC, box=view)
            pen = ImageDraw.Draw(frame)
            pen.rounded_rectangle((184, 194, 295, 245), 10, fill="#1558c0")
            pen.text((240, 220), "TV 1", "white", ImageFont.load_default(36), "mm", stroke_width=1)
            file.mux(video.encode(av.VideoFrame.from_image(frame)))
        file.mux(video.encode())


def draw_drone(pen: ImageDraw.ImageDraw, turn: float) -> None:
    """Seen from a little above, on a canvas of 400×400. `turn` is the angle of its rotors."""
    for across, down in [(-95, -38), (95, -38), (-135, 8), (135, 8)]:
        x, y = 200 + across, 190 + down
        pen.line((200, 205, x, y + 14), "#b8bcc4", 17)
        pen.rounded_rectangle((x - 12, y - 4, x + 12, y + 28), 6, "#e2452c")
        pen.ellipse((x - 60, y - 17, x + 60, y + 7), (225, 228, 235, 90))
        reach = np.array([58, 11]) * [np.cos(turn + across), np.sin(turn + across)]
        pen.line((x - reach[0], y - 5 - reach[1], x + reach[0], y - 5 + reach[1]), "#d8dae0", 7)
    for side in (-1, 1):
        pen.line((200 + 35 * side, 220, 200 + 62 * side, 285, 200 + 40 * side, 292), "#9a9ea8", 9, "curve")
    pen.rounded_rectangle((176, 228, 224, 272), 10, "#24262c")
    pen.ellipse((188, 240, 212, 264), "#5a7fb5")
    pen.ellipse((138, 165, 262, 238), "#c9ccd4")
    pen.ellipse((144, 165, 256, 218), "#f2f3f6")


def write_drone_clip(photograph: np.ndarray, path: Path) -> None:
    """Two seconds of a pan, through which a drone flies, banks and comes nearer."""
    scene = Image.fromarray(photograph)
    with av.open(path, "w") as file:
        video = file.add_stream("libx264", 25, {"crf": "20"}, width=480, height=320)
        for time in np.linspace(0, 1, 50):
            left, top = 20 + 90 * time, 70 - 20 * time
            frame = scene.resize((480, 320), Image.Resampling.BICUBIC, box=(left, top, left + 510, top + 340))
            drone, side = Image.new("RGBA", (400, 400)), round(90 + 50 * time)
            draw_drone(ImageDraw.Draw(drone), 110 * time)
            drone = drone.rotate(14 * np.sin(7 * time), Image.Resampling.BICUBIC).resize((side, side))
            middle = np.array([75 + 320 * time, 120 + 50 * np.sin(4 * time)])
            frame.paste(drone, tuple(np.rint(middle - side / 2).astype(int)), drone)
            file.mux(video.encode(av.VideoFrame.from_image(frame)))
        file.mux(video.encode())


def save(picture: Image.Image, name: str) -> None:
    path = HERE / name
    path.parent.mkdir(parents=True, exist_ok=True)
    picture.save(path, optimize=True, quality=92, subsampling=0)


def main() -> None:
    for name, load in {"astronaut": data.astronaut, "cat": data.chelsea, "coffee": data.coffee}.items():
        save(square(load()), f"images/{name}.png")
    for name, draw in {"scratches": draw_scratches, "text": draw_text, "blocks": draw_blocks}.items():
        mask = Image.new("1", (SIDE, SIDE))
        draw(ImageDraw.Draw(mask))
        save(mask, f"masks/{name}.png")
    for index, frame in enumerate(pan(data.coffee())):
        save(frame, f"videos/pan/{index:03d}.png")
    save(dusty_scan(data.chelsea()), "damaged/scan.jpg")
    scratched = square(data.astronaut())
    scratched.paste("white", mask=Image.open(HERE / "masks/scratches.png"))
    save(scratched, "damaged/scratched.png")
    save(Image.fromarray(data.rocket()), "damaged/launch.jpg")
    write_logo_clip(data.coffee(), HERE / "damaged/logo.mp4")
    write_drone_clip(data.rocket(), HERE / "damaged/drone.mp4")


if __name__ == "__main__":
    main()
