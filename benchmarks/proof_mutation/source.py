"""Slips in the source of `station/plant`, which both the circuits and the claims are built from."""

import ast
import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from types import CodeType, FunctionType

MODULES = ("routes", "model", "signals", "approaches", "crossings", "overlaps", "flanks")
_OPPOSITES = {ast.Eq: ast.NotEq, ast.In: ast.NotIn, ast.Is: ast.IsNot, ast.Gt: ast.GtE, ast.Lt: ast.LtE}
_OPPOSITES |= {second: first for first, second in _OPPOSITES.items()}
_NAMES = {"max": "min", "min": "max", "any": "all", "all": "any"}


@dataclass(frozen=True)
class Slip:
    function: FunctionType
    tree: ast.FunctionDef
    place: int  # of the node, in a walk of the tree
    field: str
    value: object  # what that field becomes
    words: str

    def __str__(self) -> str:
        return f"{self.function.__module__.rpartition('.')[2]}.{self.function.__qualname__}: {self.words}"

    @contextmanager
    def planted(self) -> Iterator[None]:
        tree = deepcopy(self.tree)
        setattr(list(ast.walk(tree))[self.place], self.field, self.value)
        module = compile(ast.fix_missing_locations(ast.Module([tree], [])), "slip", "exec")
        sound = self.function.__code__
        self.function.__code__ = next(c for c in module.co_consts if isinstance(c, CodeType) and c.co_name == tree.name)
        try:
            yield
        finally:
            self.function.__code__ = sound


def slips() -> Iterator[Slip]:
    for module in (import_module(f"station.plant.{name}") for name in MODULES):
        for top in ast.parse(inspect.getsource(module)).body:
            owner, members = (getattr(module, top.name), top.body) if isinstance(top, ast.ClassDef) else (module, [top])
            # Those named `_check` only word complaints.
            for tree in (m for m in members if isinstance(m, ast.FunctionDef) and not m.name.startswith("_check")):
                found = vars(owner)[tree.name]
                function = found.func if isinstance(found, cached_property) else getattr(found, "fget", found)
                for place, node in enumerate(ast.walk(tree)):
                    yield from (Slip(function, tree, place, *change) for change in _changes(node))


def _changes(node: ast.AST) -> Iterator[tuple[str, object, str]]:
    if isinstance(node, ast.For | ast.comprehension):
        each = ast.unparse(node.iter)
        for cut, which in (("1:", "first"), (":-1", "last")):
            yield "iter", ast.parse(f"[*({each})][{cut}]", mode="eval").body, f"the {which} of `{each}` is left out"
    if isinstance(node, ast.comprehension) and node.ifs:
        yield "ifs", [], f"`if {ast.unparse(node.ifs[0])}` is left out"
    if isinstance(node, ast.If | ast.IfExp):
        for value in (True, False):
            yield "test", ast.Constant(value), f"`{ast.unparse(node.test)}` is always {value}"
    if isinstance(node, ast.BoolOp):
        for part in node.values:
            others = [other for other in node.values if other is not part]
            yield "values", [*others, others[-1]], f"`{ast.unparse(part)}` is left out"
    if isinstance(node, ast.Compare) and (opposite := _OPPOSITES.get(type(node.ops[0]))):
        yield "ops", [opposite(), *node.ops[1:]], f"`{ast.unparse(node)}` has {opposite.__name__}"
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and (name := _NAMES.get(node.func.id)):
        yield "func", ast.Name(name, ast.Load()), f"`{ast.unparse(node)[:60]}` has {name}"
    if isinstance(node, ast.Tuple | ast.List):
        for part in (part for part in node.elts if isinstance(part, ast.Starred) and isinstance(node.ctx, ast.Load)):
            yield "elts", [other for other in node.elts if other is not part], f"`{ast.unparse(part)}` is left out"
    if isinstance(node, ast.FunctionDef | ast.For | ast.If):
        for step in (step for step in node.body if isinstance(step, ast.AugAssign)):
            body = [ast.Pass() if other is step else other for other in node.body]
            yield "body", body, f"`{ast.unparse(step)[:60]}` is left out"
