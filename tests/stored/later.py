"""Runs pytest as a later release would, in which stored types have gained a field with a default.

`python later.py TYPES ARGUMENTS...`, where TYPES is `module:Class,module:Class`. It is run by its
path, because importing this package would load those modules too early.
"""

import ast
import sys
from importlib.machinery import PathFinder, SourceFileLoader

import pytest

FIELD = "added_later"


class Grower:
    """An import hook. It rewrites the modules as they load, and writes no bytecode."""

    def __init__(self, types):
        self.classes = {}
        for module, name in (one.split(":") for one in types):
            self.classes.setdefault(module, set()).add(name)

    def find_spec(self, module, path, target=None):
        if module not in self.classes:
            return None
        spec = PathFinder.find_spec(module, path)
        spec.loader = _Loader(module, spec.origin, self.classes[module])
        return spec

    def check(self):
        for module, names in self.classes.items():
            for name in names:
                assert FIELD in getattr(sys.modules[module], name).__annotations__, name


class _Loader(SourceFileLoader):
    def __init__(self, module, path, classes):
        super().__init__(module, path)
        self._classes = classes

    def get_code(self, module):
        tree = ast.parse(self.get_source(module))
        for node in tree.body:
            if isinstance(node, ast.ClassDef) and node.name in self._classes:
                node.body += ast.parse(f"{FIELD}: int | None = None").body
        return compile(tree, self.path, "exec")


if __name__ == "__main__":
    grower = Grower(sys.argv[1].split(","))
    sys.meta_path.insert(0, grower)
    status = pytest.main(sys.argv[2:])
    grower.check()
    sys.exit(status)
