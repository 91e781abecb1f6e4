"""Makes every small change to the safety guards, and checks that a test fails for each.

Each mutant exists only in the memory of a forked process; no file is changed. A survivor must be
explained in mutation_survivors.toml, and an explanation that matches no survivor is an error too.
Usage: python -m tests.benchmarks.mutation MODULE ...
"""

import ast
import os
import signal
import sys
import tomllib
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from types import ModuleType

import pytest

OTHER_OPERATORS = {
    ast.Lt: (ast.LtE, ast.GtE),
    ast.LtE: (ast.Lt, ast.Gt),
    ast.Gt: (ast.GtE, ast.LtE),
    ast.GtE: (ast.Gt, ast.Lt),
    ast.Eq: (ast.NotEq,),
    ast.NotEq: (ast.Eq,),
    ast.Is: (ast.IsNot,),
    ast.IsNot: (ast.Is,),
    ast.In: (ast.NotIn,),
    ast.NotIn: (ast.In,),
    ast.Add: (ast.Sub,),
    ast.Sub: (ast.Add,),
    ast.Mult: (ast.Div,),
    ast.Div: (ast.Mult,),
    ast.FloorDiv: (ast.Mult,),
    ast.Pow: (ast.Mult,),
    ast.Mod: (ast.FloorDiv,),
    ast.BitOr: (ast.BitAnd,),
    ast.And: (ast.Or,),
    ast.Or: (ast.And,),
}
OTHER_MEMBERS = {
    "Fault": ("QUIET_CHIP", "GLITCH"),
    "Phase": ("STOPPED", "IDLE"),
    "Trigger": ("FAULT", "START"),
    "Disk": ("OK", "SLOW"),
    "Consequence": ("WARN", "ABORT"),
}
STATEMENTS = (ast.Assign, ast.AugAssign, ast.Expr, ast.Raise, ast.Return)
ANNOTATIONS = ("annotation", "returns")


def main(modules):
    assert modules, __doc__
    import_module("tests.control.values")  # loaded once, and not in every fork
    with ProcessPoolExecutor() as pool:
        return sum(pool.map(count_unexplained, modules)) > 0


def count_unexplained(name):
    explained = tomllib.loads(Path(__file__).with_name("mutation_survivors.toml").read_text())
    tree = ast.parse(Path(f"firmware/control/{name}.py").read_text())
    assert passes(name, tree), f"the tests of {name} fail with no mutation"
    reasons, survivors, count, wrong = explained.get(name, {}), [], 0, []
    for count, label in enumerate(mutants(tree), 1):  # noqa: B007
        if passes(name, tree):
            survivors.append(label)
    for label in sorted({*survivors, *reasons}):
        if (found := survivors.count(label)) != (label in reasons):
            wrong.append(f"  {'UNEXPLAINED' if found else 'NO LONGER SURVIVES'} {label}")
    print(f"{name}: {count} mutants, {len(survivors)} survive", *wrong, sep="\n", flush=True)
    return len(wrong)


def passes(name, tree):
    if not (child := os.fork()):
        try:
            signal.alarm(120)
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
            os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
            module = sys.modules[f"firmware.control.{name}"] = ModuleType(name)
            exec(compile(ast.fix_missing_locations(tree), name, "exec"), module.__dict__)
            quick = ["-x", "--tb=no", "--assert=plain", "--noconftest", "-p", "no:cacheprovider"]
            os._exit(pytest.main([*quick, f"tests/control/test_{name}.py"]))
        finally:
            os._exit(1)
    return os.waitpid(child, 0)[1] == 0


def mutants(node, scope="module"):
    """The tree contains each mutant while its label is being yielded."""
    scope = getattr(node, "name", scope)
    for field, value in ast.iter_fields(node):
        for index, child in enumerate(value) if isinstance(value, list) else [(None, value)]:
            if not isinstance(child, ast.AST) or field in ANNOTATIONS:
                continue
            whole = node if isinstance(child, ast.Constant | ast.UnaryOp | ast.Name) else child
            was = first_line(whole)
            for variant in variants(child, is_test=field == "test"):
                with replaced(node, field, index, variant):
                    yield f"{scope}: {was} → {first_line(node if whole is node else variant)}"
            yield from mutants(child, scope)


def first_line(node):
    return ast.unparse(ast.fix_missing_locations(node)).partition("\n")[0]


@contextmanager
def replaced(node, field, index, variant):
    value = getattr(node, field)
    setattr(
        node, field, variant if index is None else [*value[:index], variant, *value[index + 1 :]]
    )
    yield
    setattr(node, field, value)


def variants(node, is_test):
    def changed(**fields):
        return type(node)(**dict(ast.iter_fields(node)) | fields)

    if is_test:
        yield from (ast.Constant(True), ast.Constant(False))
    if isinstance(node, STATEMENTS) and not is_docstring(node):
        yield ast.Pass()
    match node:
        case ast.Compare(ops=ops):
            for index, op in enumerate(ops):
                for other in OTHER_OPERATORS[type(op)]:
                    yield changed(ops=[*ops[:index], other(), *ops[index + 1 :]])
        case ast.BinOp(op=op) | ast.AugAssign(op=op):
            yield changed(op=OTHER_OPERATORS[type(op)][0]())
        case ast.BoolOp(op=op, values=values):
            yield changed(op=OTHER_OPERATORS[type(op)][0]())
            for index in range(len(values)):
                rest = values[:index] + values[index + 1 :]
                yield changed(values=rest) if len(rest) > 1 else rest[0]
        case ast.UnaryOp(operand=operand):
            yield operand
        case ast.Constant(value=bool(value)):
            yield ast.Constant(not value)
        case ast.Constant(value=int(value)):
            yield from (ast.Constant(value + 1), ast.Constant(value - 1))
        case ast.Constant(value=float(value)):
            yield from (ast.Constant(value * 1.1 or 1.0), ast.Constant(value * 0.9 or -1.0))
        case ast.Name(id="max" | "min" as name):
            yield changed(id="min" if name == "max" else "max")
        case ast.Attribute(value=ast.Name(id=enum), attr=member) if enum in OTHER_MEMBERS:
            yield changed(attr=next(each for each in OTHER_MEMBERS[enum] if each != member))


def is_docstring(node):
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
