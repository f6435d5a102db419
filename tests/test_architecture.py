import ast
from pathlib import Path

import pytest

import rbtr_cli

PACKAGE = Path(rbtr_cli.__file__).parent
CORE = [
    "tracking",
    "detection",
    "inpainting",
    "matting",
    "motion",
    "codec",
    "lowrank",
    "imaging",
    "methods",
    "solving",
    "relay",
    "pixels",
    "neighbours",
    "options",
    "parallel",
    "quotas",
    "jit",
    "clock",
    "errors",
]
LAYERS = ["__main__", "commands", "benchmark", "painting", "batch", "operations", "reports", "media", *CORE]
SOURCES = sorted(
    path.relative_to(PACKAGE)
    for path in PACKAGE.rglob("*.py")
    if path != PACKAGE / "__init__.py" and "sample_data" not in path.parts
)


def imports(source):
    for node in ast.walk(ast.parse((PACKAGE / source).read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{source} has a relative import"
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def layer(source):
    return source.parts[0].removesuffix(".py")


def test_imports_point_down():
    upward = [
        f"{source} imports {'.'.join(name)}"
        for source in SOURCES
        for name in imports(source)
        if name[0] == "rbtr_cli" and name[1:2] and name[1] in LAYERS[: LAYERS.index(layer(source))]
    ]
    assert not upward


def test_the_numerical_core_has_no_terminal_and_no_processes():
    used = {name[0] for source in SOURCES if layer(source) in CORE for name in imports(source)}
    assert "numpy" in used
    assert not used & {"typer", "rich", "tqdm", "subprocess"}


def test_the_paper_s_room_knows_no_file_frame_or_command():
    used = {
        ".".join(name[:2]) for source in SOURCES if layer(source) == "lowrank" for name in imports(source)
    }
    ours = {name.partition(".")[2] for name in used if name.startswith("rbtr_cli.")}
    assert "solving" in ours
    assert ours <= {"lowrank", "imaging", "methods", *LAYERS[LAYERS.index("solving") :]}
    assert not {name.partition(".")[0] for name in used} & {"pathlib", "os", "io", "PIL", "av", "cv2"}


def users(library):
    return {layer(source) for source in SOURCES for name in imports(source) if name[0] == library}


def test_only_the_commands_know_typer_and_an_operation_has_no_terminal():
    assert users("typer") == {"commands"}
    assert "operations" not in users("rich") | users("tqdm")


def test_every_module_has_a_layer():
    assert {layer(source) for source in SOURCES} <= set(LAYERS)


def test_decoding_needs_nothing_of_the_encoder():
    decoding = [
        source
        for source in SOURCES
        if layer(source) == "codec" and source.parts[1] not in ("encoding", "api.py", "__init__.py")
    ]
    assert Path("codec/decoder.py") in decoding
    assert not [source for source in decoding for name in imports(source) if "encoding" in name]


@pytest.mark.parametrize("name", rbtr_cli.__all__)
def test_every_public_name_loads_and_is_documented(name):
    assert getattr(rbtr_cli, name).__doc__


def test_files_and_detectors_need_no_solver():
    reaching = {
        layer(source) for source in SOURCES for name in imports(source) if name[1:2] == ["inpainting"]
    }
    assert "operations" in reaching
    assert not reaching & {"media", "detection", "tracking", "reports"}
