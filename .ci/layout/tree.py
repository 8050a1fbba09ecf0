"""Which file of a crate uses a name that which other file defines."""

import re
from dataclasses import dataclass, field
from pathlib import Path

NOISE = re.compile(
    r"""//[^\n]*|/\*.*?\*/|b?r(\#*)".*?"\1|"(?:\\.|[^"\\])*"|'(?:\\.[^']*|[^'\\])'""", re.S
)
TESTS = re.compile(r"#\[cfg\((?:all\()?test\b[^\]]*\]\s*(?:#\[[^\]]*\]\s*)*")
USE = re.compile(r"(pub(?:\([^)]*\))?\s+)?\buse\s+([\w{:][^;]*);")
MOD = re.compile(r"\bmod\s+(\w+)\s*;")
PATH = re.compile(r"(?<![\w:])\$?(\w+(?:::\w+)+)")


def without_tests(code):
    """The code without the items that only tests compile."""
    while found := TESTS.search(code):
        end, depth = found.end(), 0
        while True:
            depth += {"{": 1, "}": -1}.get(code[end], 0)
            end += 1
            if depth == 0 and code[end - 1] in ";}" or depth < 0:
                break
        code = code[: found.start()] + code[end:]
    return code


def leaves(tree):
    """Each path of a `use` tree, with the name that it brings in."""
    stack, path, alias = [[]], [], None
    tokens = iter(re.findall(r"\w+|[{},*]", tree) + [","])
    for token in tokens:
        if token == "{":
            stack.append(stack[-1] + path)
            path = []
        elif token in ",}":
            if path:
                whole = stack[-1] + ([] if path == ["self"] else path)
                yield whole, alias or whole[-1]
            path, alias = [], None
            if token == "}":
                stack.pop()
        elif token == "as":
            alias = next(tokens)
        else:
            path.append(token)


@dataclass(eq=False)
class Module:
    file: Path
    parent: "Module | None"
    children: dict = field(default_factory=dict)
    # By name: the path that it was imported from.
    imports: dict = field(default_factory=dict)
    # The paths that its own code uses. Re-exports are not among them.
    paths: list = field(default_factory=list)

    @classmethod
    def read(cls, file, parent=None):
        module = cls(file, parent)
        code = without_tests(NOISE.sub(" ", file.read_text(encoding="utf-8")))
        folder = file.parent if file.stem in ("mod", "lib", "main") else file.with_suffix("")
        for name in MOD.findall(code):
            flat = folder / f"{name}.rs"
            module.children[name] = cls.read(flat if flat.exists() else folder / name / "mod.rs", module)
        body = MOD.sub(" ", USE.sub(" ", code))
        for is_public, tree in USE.findall(code):
            for path, name in leaves(tree):
                if name == "*":
                    module.paths.append(path[:-1])
                    continue
                # An inner module of this file imports it.
                if re.search(rf"\b(?:struct|enum|trait) {re.escape(name)}\b", body):
                    continue
                module.imports[name] = path
                if not is_public or re.search(rf"\b{re.escape(name)}\b", body):
                    module.paths.append(path)
        module.paths += [path.split("::") for path in PATH.findall(body)]
        return module

    def root(self):
        return self.parent.root() if self.parent else self

    def all(self):
        yield self
        for child in self.children.values():
            yield from child.all()

    def trace(self, path):
        """The modules that `path` is looked up in, the defining one last. None for other crates."""
        head, *rest = path
        if head in ("crate", "self", "super"):
            start = {"crate": self.root(), "self": self, "super": self.parent}[head]
            return start.follow(rest) if start else None
        if head in self.children:
            return self.follow(path)
        imported = self.imports.get(head)
        return self.trace(imported + rest) if imported and imported[0] != head else None

    def follow(self, path):
        if path and path[0] == "super":
            return self.parent.follow(path[1:])
        if path and path[0] in self.children:
            return self.children[path[0]].follow(path[1:])
        if path and path[0] in self.imports:
            found = self.trace(self.imports[path[0]] + path[1:])
            return found and [self] + found
        return [self]
