"""Precompile sources, which spares a board the memory that its own compiler needs."""

import ast
import functools
import subprocess
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import mpy_cross

from ictus.errors import IctusError

_MPY_VERSION = 6  # Plain bytecode of this version loads on MicroPython 1.19 and later.


def compile_for(mpy_version: int, sources: dict[str, str]) -> dict[str, bytes]:
    """Return .mpy files by path, or the sources themselves for a board that cannot load those."""
    if mpy_version != _MPY_VERSION:
        return {path: source.encode() for path, source in sources.items()}
    return {path[:-2] + "mpy": bytecode(path, source) for path, source in sources.items()}


@functools.lru_cache(maxsize=256)
def bytecode(path: str, source: str) -> bytes:
    """Compile one module."""
    with tempfile.TemporaryDirectory() as folder:
        text, compiled = Path(folder, "in.py"), Path(folder, "out.mpy")
        text.write_text(source, encoding="utf-8")
        arguments = ["-O3", "-s", Path(path).name, "-o", str(compiled), str(text)]
        with mpy_cross.run(*arguments, stderr=subprocess.PIPE, text=True) as compiler:
            traceback = compiler.communicate()[1]
        complaint = " ".join(traceback.rpartition('", ')[2].split())
        if compiler.returncode:
            fix = "Correct it." if "Syntax" in complaint else "Use --backend ulab for a large SVM."
            raise IctusError(f"MicroPython cannot compile {path}: {complaint}. {fix}")
        return compiled.read_bytes()


def import_order(roots: Iterable[str], sources: dict[str, str]) -> list[str]:
    """List the paths that importing `roots` loads, each after those that it imports."""
    paths = {
        path.removesuffix(".py").removesuffix("/__init__").replace("/", "."): path
        for path in sources
    }
    order: list[str] = []
    seen: set[str] = set()

    def visit(module: str) -> None:
        if module in paths and module not in seen:
            seen.add(module)
            for needed in [module.rpartition(".")[0], *_imports(sources[paths[module]])]:
                visit(needed)
            order.append(paths[module])

    for root in roots:
        visit(root)
    return order


def _imports(source: str) -> Iterator[str]:
    for statement in ast.parse(source).body:
        if isinstance(statement, ast.Import):
            yield from (alias.name for alias in statement.names)
        elif isinstance(statement, ast.ImportFrom) and statement.module:
            yield statement.module
            yield from (f"{statement.module}.{alias.name}" for alias in statement.names)
