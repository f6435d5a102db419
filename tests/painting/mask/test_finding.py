"""The page's searches give the masks of `rbtr detect`, and its words name no flags of that command."""

import shlex
import threading
from dataclasses import replace
from itertools import dropwhile
from pathlib import Path

import cv2
import numpy as np
import pytest
import tifffile
from PIL import Image

import rbtr_cli
from rbtr_cli.errors import RbtrError
from rbtr_cli.media.clip import Clip, Frame
from rbtr_cli.options import Kind
from rbtr_cli.painting.mask.finding import found
from rbtr_cli.painting.mask.mark import Search
from rbtr_cli.painting.worker import Cancelled, Errand

SAMPLES = Path(__file__).parents[3] / "sample_data"


def find(client, kind, sensitivity=1, **choices):
    return client.do("find", kind=kind, sensitivity=sensitivity, **choices)


def kinds(client):
    return [detector["kind"] for detector in client.ask("picture")["detectors"]]


@pytest.fixture
def cat(folder):
    with Image.open(SAMPLES / "images" / "cat.png") as image:
        return np.array(image)[:96, :128]


@pytest.fixture
def pan(folder):
    return np.stack([np.array(Image.open(path)) for path in sorted(SAMPLES.glob("videos/pan/*.png"))])


def write_frames(clip):
    Path("frames").mkdir()
    for number, frame in enumerate(clip):
        Image.fromarray(frame).save(f"frames/{number}.png")


def test_infrared_comes_first_where_a_scan_has_it_and_is_not_offered_elsewhere(client, paint, rbtr, cat):
    assert kinds(client) == ["dust", "impulse", "overlay", "spots"]
    client.send("find", status=400, kind="infrared", sensitivity=1)
    scan = np.dstack([cat, np.random.default_rng(0).integers(220, 224, cat.shape[:2], np.uint8)])
    scan[40:44, 50:55] //= 5
    tifffile.imwrite("scan.tif", scan, photometric="rgb", extrasamples=[0])
    scanned = paint("scan.tif")
    find(scanned, kinds(scanned)[0])
    rbtr("detect infrared scan.tif -o mask.png")
    assert scanned.mask[40:44, 50:55].all()
    assert np.array_equal(scanned.mask, np.array(Image.open("mask.png")) > 0)


def test_a_hot_channel_masks_its_pixel_within_the_area_and_the_page_says_so(paint, cat):
    cat[20, 30, 2] = cat[70, 100, 2] = 255
    Image.fromarray(cat).save("cat.png")
    client = paint("cat.png")
    state = find(client, "impulse", within=[0, 0, 64, 96])
    assert np.argwhere(client.mask).tolist() == [[20, 30]]
    assert "whole pixels" in state["notices"][-1]["text"]


def test_a_save_offers_the_command_that_repeats_the_search_on_each_file(paint, rbtr, cat):
    for name, place in (("a.png", (20, 30)), ("b.png", (60, 10))):
        spotted = cat.copy()
        spotted[place] = spotted[70, 100] = 255
        Image.fromarray(spotted).save(name)
    client = paint("a.png")
    for sensitivity in (1, 1.2):
        find(client, "impulse", sensitivity, within=[0, 0, 64, 96])
    command = client.do("save")["save"]["search_command"]
    assert "--detect impulse --sensitivity 1.2 --within 0,0,64,96" in command
    rbtr("", *shlex.split(command)[1:], "--jobs=1")
    assert sorted(path.name for path in Path("completed").iterdir()) == ["a.completed.png", "b.completed.png"]
    other = np.array(Image.open("completed/b.completed.png"))
    assert np.argwhere((other == 255).all(axis=2)).tolist() == [[70, 100]]


def test_a_search_can_be_stopped_while_it_only_reads(pan):
    def read(span):
        for number in span:
            seen.append(number)
            yield Frame(pan[number])

    def progress(_share):
        if len(seen) > 1:
            raise Cancelled

    seen, clip = [], replace(Clip.from_array(Path("pan"), pan), read=read)
    with pytest.raises(Cancelled):
        found(clip, Search(Kind.OVERLAY, None, range(len(pan)), 1), progress, print)
    assert seen == [0, 1]


def test_dirt_in_one_frame_is_found_against_the_frames_around_it(paint, pan):
    pan[5, 40:45, 50:56] = pan[2, 20:25, 20:26] = (255 - pan[5, 42, 53].mean() // 128 * 255,) * 3
    write_frames(pan)
    client = paint("frames")
    client.send("frame", frame=5)
    assert find(client, "dust", frames=[5, 6])["spans"] == [[5, 6]]
    assert client.mask[42, 53] and np.array_equal(client.mask, rbtr_cli.detect(pan, "dust")[5])


def test_text_in_a_picture_needs_an_area_and_the_page_asks_for_it_in_its_own_words(paint, cat):
    for colour, thickness in ((0, 4), (255, 2)):
        cv2.putText(cat := cat.copy(), "Some text", (6, 80), 0, 0.7, (colour,) * 3, thickness, cv2.LINE_AA)
    Image.fromarray(cat).save("cat.png")
    client = paint("cat.png")
    state = find(client, "overlay")
    assert "Press Area" in state["notices"][-1]["text"] and "--" not in state["notices"][-1]["text"]
    assert not state["can_undo"]
    find(client, "overlay", within=[0, 50, 128, 46])
    assert client.mask[(cat == 255).all(axis=2)].mean() > 0.9 and not client.mask[:50].any()


def test_a_search_that_finds_nothing_says_so_and_leaves_a_clips_mask_one_picture(paint, pan):
    write_frames(pan)
    client = paint("frames")
    assert "Nothing was found" in find(client, "impulse", 0.25)["notices"][-1]["text"]
    assert client.ask("destination")["mask"] == "frames.mask.png"


def test_a_search_that_fails_has_said_why_by_the_time_it_ends(client):
    def fail(_progress):
        raise RbtrError("it went wrong")

    def listen():
        states.append(bulletin.since(0))
        if states[-1]["notices"] and not states[-1]["task"]:
            has_ended.set()

    bulletin, states, has_ended = client.session.bulletin, [], threading.Event()
    client.settle()
    bulletin.listeners.insert(0, listen)
    client.session.worker.start(Errand("finding", fail))
    assert has_ended.wait(60)
    begun = dropwhile(lambda state: not state["task"], states)
    ended = next(state for state in begun if not state["task"])
    assert [notice["text"] for notice in ended["notices"]] == ["it went wrong"]
