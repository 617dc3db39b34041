"""The package's modules can be read in order."""

import ast
import graphlib
from pathlib import Path

import flash_pcn as flash


def siblings_imported_by(file):
    for node in ast.walk(ast.parse(file.read_text())):
        if isinstance(node, ast.ImportFrom) and node.level == 1:
            yield from [node.module] if node.module else [alias.name for alias in node.names]


def test_no_modules_import_each_other_in_a_circle_even_for_types():
    files = Path(flash.__file__).parent.glob("*.py")
    imports = {file.stem: set(siblings_imported_by(file)) for file in files}
    assert "_results" in imports["errors"]
    graphlib.TopologicalSorter(imports).prepare()
