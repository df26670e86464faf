"""Which global names a piece of code sets and reads, found without running it."""

import ast
import re
import symtable
from collections.abc import Iterator
from functools import lru_cache

# What Python's parser raises for text that is no program, or is nested too deeply.
NOT_PYTHON = (SyntaxError, ValueError, RecursionError, MemoryError)


def without_magics(source: str) -> str:
    """Return the code with `pass` in place of each line that only IPython understands."""
    return re.sub(r"(?m)^([ \t]*)(?:%%?[a-zA-Z]|!(?!=)).*", r"\1pass", source)


def statements(source: str) -> list[str]:
    """Return the top-level statements of the code, in one layout, or none if it is not Python."""
    try:
        return [ast.unparse(statement) for statement in ast.parse(without_magics(source)).body]
    except NOT_PYTHON:
        return []


def _symbol_table(source: str) -> symtable.SymbolTable | None:
    """Return the compiler's table of the names in the code, or None if it is not Python."""
    for text in (source, without_magics(source)):
        try:
            return symtable.symtable(text, "<cell>", "exec")
        except NOT_PYTHON:
            continue
    return None


def _inner_symbols(table: symtable.SymbolTable) -> Iterator[symtable.Symbol]:
    """Yield the names of every function, class and comprehension inside the table's code."""
    for child in table.get_children():
        yield from child.get_symbols()
        yield from _inner_symbols(child)


@lru_cache(maxsize=4096)
def names_set(source: str) -> frozenset[str]:
    """Return the global names that the code assigns, defines or imports."""
    table = _symbol_table(source)
    if table is None:
        # Code with a syntax error still shows what its author meant to define.
        found = re.findall(r"(?m)^(?:(?:def|class) +(\w+)|(\w+) *=[^=])", source)
        return frozenset(function or variable for function, variable in found)
    declared_global = [symbol for symbol in _inner_symbols(table) if symbol.is_declared_global()]
    return frozenset(
        symbol.get_name()
        for symbol in [*table.get_symbols(), *declared_global]
        if symbol.is_assigned() or symbol.is_imported()
    )


def names_read(source: str) -> frozenset[str]:
    """Return the names that the code reads as it runs, without those in its functions' bodies."""
    table = _symbol_table(source)
    if table is None:
        return frozenset()
    return frozenset(symbol.get_name() for symbol in table.get_symbols() if symbol.is_referenced())


@lru_cache(maxsize=4096)
def names_read_by_functions(source: str) -> frozenset[str]:
    """Return the global names that the code's functions read when they are called."""
    table = _symbol_table(source)
    if table is None:
        return frozenset()
    return frozenset(symbol.get_name() for symbol in _inner_symbols(table) if symbol.is_global())
