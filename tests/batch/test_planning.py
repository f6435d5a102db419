"""Which files are inputs, what pairs with them and what their outputs are called."""

from pathlib import Path

import pytest

from rbtr_cli.batch.naming import Output
from rbtr_cli.batch.planning import plan
from rbtr_cli.batch.settings import BatchSettings
from rbtr_cli.errors import RbtrError
from tests.media.files import save, tree


@pytest.fixture
def make(folder, photo):
    def make_files(*names):
        for name in names:
            save(name, photo, format="PNG")

    return make_files


def planned(names, output=None, mask=None, **shared):
    return plan(
        names, [Output(output, "completed")], {"mask": Path(mask)} if mask else {}, BatchSettings(**shared)
    )


def outputs(*arguments, **options):
    return {str(task.input): str(task.targets["output"].path) for task in planned(*arguments, **options)}


def test_a_folder_gives_its_pictures_and_passes_over_the_rest(make):
    make("in/a.JPG", "in/scan", "in/.hidden.png", "in/Thumbs.db", "in/z.completed.png", "in/sub/b.png")
    make("in/a.compare.png", "in/a.reconstructed.png", "in/mask.png")
    Path("in/notes.txt").write_text("notes")
    assert outputs(["in"], "out/", mask="in/mask.png") == {
        "in/a.JPG": "out/a.completed.png",
        "in/scan": "out/scan.completed.png",
    }


def test_recursion_mirrors_the_tree_and_ends(make):
    make("in/a.png", "in/sub/a.png", "in/.git/a.png", "in/out/old.png")
    Path("in/sub/loop").symlink_to("..")
    assert outputs(["in"], "in/out", recursive=True) == {
        "in/a.png": "in/out/a.completed.png",
        "in/sub/a.png": "in/out/sub/a.completed.png",
    }


def test_patterns_expand_but_a_name_with_brackets_is_a_name(make):
    make("in/[a].png", "in/a.png", "in/a.completed.png", "in/sub/b.png")
    assert list(outputs(["in/[a].png", "./in/[a].png"])) == ["in/[a].png"]
    assert list(outputs(["in/*.png"])) == ["in/[a].png", "in/a.png"]
    assert outputs(["in/**/b.png"], "out/") == {"in/sub/b.png": "out/sub/b.completed.png"}
    assert list(outputs(["in/a.completed.png", "in/a.png"])) == ["in/a.png"]
    assert "no file matches" in planned(["in/*.jpg"])[0].fault


def test_frame_folders_are_clips(make):
    make("in/one/1.png", "in/deep/two/1.png")
    assert outputs(["in"], "out/", sequence=True, recursive=True) == {
        "in/deep/two": "out/deep/two.completed",
        "in/one": "out/one.completed",
    }
    with pytest.raises(RbtrError, match="overwrite the input"):
        planned(["in/one"], "in/one", sequence=True, overwrite=True)
    with pytest.raises(RbtrError, match="overwrite the input"):
        planned(["in/one"], "in/one/1.png", sequence=True, overwrite=True)


def test_masks_pair_by_stem_nearest_first(make):
    make("in/a.jpg", "in/c.png", "in/sub/a.png", "in/sub/b.png")
    make("masks/a.png", "masks/b.tif", "masks/c.png", "masks/c.bmp", "masks/sub/a.png")
    a, c, sub_a, sub_b = planned(["in"], mask="masks", recursive=True)
    paired = [str(task.partners["mask"]) for task in (a, sub_a, sub_b)]
    assert paired == ["masks/a.png", "masks/sub/a.png", "masks/b.tif"]
    assert "masks/c.bmp or masks/c.png" in c.fault


def test_inputs_that_would_share_an_output_are_refused(make):
    make("a.png", "a.jpg", "sub/a.png")
    for names, output in [
        (["a.png", "a.jpg"], None),
        (["a.png", "sub"], "out/"),
        (["a.png", "sub"], "b.png"),
    ]:
        with pytest.raises(RbtrError, match="would"):
            planned(names, output)


def test_another_subcommands_outputs_are_inputs_where_they_stand_alone(make):
    make("in/a.completed.png", "in/b.completed.png", "in/b.png")
    Path("in/a.txt").touch()
    tasks = plan(["in"], [Output(None, "cores", ".npz")], {}, BatchSettings())
    assert [task.input.name for task in tasks] == ["a.completed.png", "b.png"]


def test_an_empty_folder_is_a_fault(make):
    make("in/sub/a.png")
    assert "--recursive" in planned(["in"])[0].fault


def test_the_files_that_are_passed_over_are_counted(make, capsys):
    make("in/a.png", "in/.hidden")
    for name in ("notes.txt", "layers.xcf", "a.rbtr"):
        Path("in", name).write_text("no picture")
    assert list(outputs(["in"])) == ["in/a.png"]
    assert "passed over 2 files in no known picture or video format: in/layers.xcf" in capsys.readouterr().err


def test_names_that_differ_in_case_clash_only_where_the_disk_ignores_it(make, monkeypatch):
    make("one/a.png", "two/A.png")
    if not Path("ONE").exists():
        assert len(outputs(["one", "two"], "out/")) == 2
    exists = Path.exists
    monkeypatch.setattr(Path, "exists", lambda path: exists(path) or exists(path.parent / path.name.lower()))
    with pytest.raises(RbtrError, match="ignores case"):
        planned(["one", "two"], "out/")
    assert tree() == ["one", "one/a.png", "two", "two/A.png"]
