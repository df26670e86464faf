"""Bring epilib/moved.json up to date, after a module or a name of a release has moved.

A name that has only changed its file is found by itself. Give the rest as arguments:

    epilib.old.module=epilib.new.module             for a module that has moved
    epilib.old.module:name=epilib.new.module:name   for a name that has changed
"""

import ast
import json
import sys
from pathlib import Path

TESTS = Path(__file__).resolve().parent
PACKAGE = TESTS.parent / "epilib"
TABLE = PACKAGE / "moved.json"
FILES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def released():
    """Return each module of the releases, with the names that it offered."""
    offered = {}
    for file in sorted(TESTS.glob("stored/imports-*.txt")):
        for line in file.read_text(encoding="utf-8").splitlines():
            module, *names = line.split()
            offered.setdefault(module, set()).update(names)
    return offered


def names_in(path):
    """Return the names that a file defines, and those that it imports."""
    defined, imported = set(), set()
    statements = ast.parse(path.read_text(encoding="utf-8")).body
    # An optional package is imported inside a `try`.
    tried = [inner for node in statements if isinstance(node, ast.Try) for inner in node.body]
    for node in [*statements, *tried]:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            defined.add(node.name)
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            names = [part for part in ast.walk(node) if isinstance(part, ast.Name)]
            defined |= {name.id for name in names if isinstance(name.ctx, ast.Store)}
        elif isinstance(node, ast.Import | ast.ImportFrom):
            imported |= {alias.asname or alias.name for alias in node.names}
    return defined, imported


CONTENTS = {module: names_in(path) for module, path in FILES.items()}


def has(module, name):
    """Say whether a present module has this name, or a submodule of this name."""
    defined, imported = CONTENTS.get(module, (set(), set()))
    return name in defined or name in imported or f"{module}.{name}" in FILES


def find(module, name):
    """Return where a name is defined now, preferring the file nearest to its last home."""
    if has(module, name):
        return f"{module}:{name}"
    homes = [home for home, (defined, _) in CONTENTS.items() if name in defined]
    if not homes:  # it may be a module, which its package offers
        homes = [path.rpartition(".")[0] for path in FILES if path.endswith(f".{name}")]
    nearness = {home: len(set(home.split(".")) & set(module.split("."))) for home in homes}
    nearest = [home for home in homes if nearness[home] == max(nearness.values())]
    return f"{nearest[0]}:{name}" if len(nearest) == 1 else None


def main(arguments):
    given = dict(argument.split("=") for argument in arguments)
    table = json.loads(TABLE.read_text(encoding="utf-8"))
    modules, names, lost = {}, {}, []
    for old, offered in released().items():
        before = table["modules"].get(old) or old
        present = given.get(before, before)
        if old not in FILES:
            modules[old] = present if present in FILES else None
        if present not in FILES:
            present = old
        # The package's own names are loaded lazily, from its stub.
        for name in offered if old != "epilib" else ():
            last = table["names"].get(before, {}).get(name, f"{before}:{name}")
            last = given.get(f"{present}:{name}", given.get(last, last))
            last_module, last_name = last.split(":")
            if has(present, name) or f"{old}.{name}" in table["modules"].keys() - {old}:
                continue
            home = find(given.get(last_module, last_module), last_name)
            renamed = [new for was, new in given.items() if was.endswith(f":{last_name}")]
            if home is None and len(set(renamed)) == 1:
                home = renamed[0]
            if home is None:
                lost.append(f"{present}:{name}")
            names.setdefault(present, {})[name] = home or last
    text = json.dumps({"modules": modules, "names": names}, indent=1, sort_keys=True)
    TABLE.write_text(text + "\n", encoding="utf-8")
    if lost:
        sys.exit("Say where these names went:\n" + "\n".join(sorted(set(lost))))


if __name__ == "__main__":
    main(sys.argv[1:])
