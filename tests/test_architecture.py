import ast
from pathlib import Path

import pytest

import rbtr_cli

PACKAGE = Path(rbtr_cli.__file__).parent
CORE = ["completion", "codec", "tensors", "algebra", "pixels", "options", "parallel", "jit", "errors"]
LAYERS = ["__main__", "commands", "benchmark", "reports", "media", *CORE]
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


@pytest.mark.parametrize("name", rbtr_cli.__all__)
def test_every_public_name_loads_and_is_documented(name):
    assert getattr(rbtr_cli, name).__doc__
