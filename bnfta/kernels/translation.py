"""Translates a kernel's Python into LLVM's language, for given types of arguments.

A kernel may use assignments, `if`, `while`, `for` over `range`, `every` or `apart`, `break`, `continue` and `return`;
operators on numbers; tuples; the numbers that its module names; `len`, `.shape`, `min`, `max`, `abs`, `int`, `float`
and `bool`; the functions of `math` that are listed here; and `inlined` functions. Anything else is refused. A variable
has the widest type that it is ever given, so the translation is repeated until no type widens.
"""

import ast
import builtins
import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any

from bnfta.kernels.instructions import BOOL, FLOAT, INT, Buffer, Instructions, Scalar, constant, widest

_TYPES = {"b": BOOL, "i": INT, "f": FLOAT, "v": "void"}
_CASTS: dict[Any, str] = {bool: BOOL, int: INT, float: FLOAT}
_LIBRARY: dict[Any, str] = {math.log1p: "log1p", math.expm1: "expm1"} | {
    getattr(math, name): f"llvm.{name}.f64"
    for name in ("copysign", "cos", "exp", "exp2", "fabs", "log", "log2", "log10", "pow", "sin", "sqrt")
}


def translate(function: Any, types: Sequence[str]) -> tuple[str, str]:
    """A module with one function, `kernel`, and the letter of its result's type. `types` are as in `machine_code`."""
    variables: dict[str, str] = {}
    while True:
        before, code = dict(variables), Instructions(wraps=not hasattr(function, "from_zero"))
        arguments: list[Any] = []
        for at, (element, *layout) in enumerate(map(str.split, types)):
            if layout:
                arguments.append(code.unpack(f"%a{at}", element, int(layout[0]), layout[1] == "True"))
            else:
                arguments.append(Scalar(_TYPES[element], f"%a{at}"))
        result = _Call(code, variables, function, "f").run(arguments)
        if variables == before:
            break
    returned = "void" if result is None else result.type
    parameters = (
        f"{_TYPES.get(kind, 'ptr')}{' zeroext' if kind == 'b' else ''} %a{at}" for at, kind in enumerate(types)
    )
    lines = [
        *code.declarations,
        f"define {'zeroext ' if returned == BOOL else ''}{returned} @kernel({', '.join(parameters)}) nounwind {{",
        *(f'%"{n}" = alloca {kind}\nstore {kind} zeroinitializer, ptr %"{n}"' for n, kind in variables.items()),
        *code.lines,
        f"ret {result or 'void'}\n}}",
    ]
    return "\n".join(lines), next(letter for letter, kind in _TYPES.items() if kind == returned)


@functools.cache
def _parsed(source: bytes) -> tuple[dict[str, ast.FunctionDef], tuple[Any, ...]]:
    tree = ast.parse(source)
    functions = {node.name: node for node in tree.body if isinstance(node, ast.FunctionDef)}
    return functions, compile(tree, "", "exec", dont_inherit=True).co_consts


def _source_of(function: Any) -> ast.FunctionDef:
    functions, compiled = _parsed(Path(function.__code__.co_filename).read_bytes())
    if function.__code__ not in compiled:
        raise OSError(f"{function.__code__.co_filename} has changed since it was imported")
    return functions[function.__name__]


@dataclass
class _Call:
    """One call of a function, written out in place. Its numbers are the `variables` that start with `scope`."""

    code: Instructions
    variables: dict[str, str]
    function: Any
    scope: str
    arrays: dict[str, Buffer] = field(default_factory=dict)
    loops: list[tuple[str, str]] = field(default_factory=list)
    parts: int = 0

    def run(self, arguments: Sequence[Any]) -> Any:
        source = _source_of(self.function)
        for parameter, argument in zip(source.args.args, arguments, strict=True):
            if isinstance(argument, Buffer):
                self.arrays[parameter.arg] = argument
            else:
                self._set(parameter.arg, argument)
        self._block(source.body)
        self.code.jump(f"{self.scope}.end", f"{self.scope}.end")
        return self._get("return")

    def _set(self, name: str, value: Any) -> None:
        if type(value) is tuple:
            for at, part in enumerate(value):
                self._set(f"{name}.{at}", part)
            return
        if not isinstance(value, Scalar) or name in self.arrays:
            raise NotImplementedError
        slot = f"{self.scope}:{name}"
        self.variables[slot] = widest(value.type, self.variables.get(slot, BOOL))
        self.code.lines.append(f'store {self.code.cast(value, self.variables[slot])}, ptr %"{slot}"')

    def _get(self, name: str) -> Any:
        slot = f"{self.scope}:{name}"
        if kind := self.variables.get(slot):
            return self.code.emit(kind, f'load {kind}, ptr %"{slot}"')
        parts: list[Any] = []
        while f"{slot}.{len(parts)}" in self.variables:
            parts.append(self._get(f"{name}.{len(parts)}"))
        return tuple(parts) or None

    def _temporary(self) -> str:
        """A name that is the same in each repetition."""
        self.parts += 1
        return str(self.parts)

    def _block(self, statements: Sequence[ast.stmt]) -> None:
        for statement in statements:
            try:
                self._statement(statement)
            except (NotImplementedError, KeyError, AttributeError, ValueError) as error:
                place = f"{self.function.__code__.co_filename}:{statement.lineno}"
                raise TypeError(f"{place}: a kernel cannot say {ast.unparse(statement).splitlines()[0]}") from error

    def _statement(self, node: ast.stmt) -> None:
        code = self.code
        match node:
            case ast.Pass() | ast.Expr(ast.Constant()):
                pass
            case ast.Expr(value):
                self._value(value)
            case ast.Assign() | ast.AugAssign():
                self._assignment(node)
            case ast.If(test, body, orelse):
                otherwise, end = code.fresh(), code.fresh()
                code.branch(self._value(test), code.fresh(), otherwise)
                self._block(body)
                code.jump(end, otherwise)
                self._block(orelse)
                code.jump(end, end)
            case ast.While() | ast.For():
                self._loop(node)
            case ast.Continue() | ast.Break():
                code.jump(self.loops[-1][isinstance(node, ast.Break)])
            case ast.Return(returned):
                if returned:
                    self._set("return", self._value(returned))
                code.jump(f"{self.scope}.end")
            case _:
                raise NotImplementedError

    def _assignment(self, node: ast.Assign | ast.AugAssign) -> None:
        if isinstance(node, ast.Assign):
            value = self._value(node.value)
            for target in node.targets:
                self._assign(target, value)
        elif isinstance(node.target, ast.Subscript):
            array, pointer = self._element(node.target)
            old = self.code.load(array, pointer)
            self.code.store(array, pointer, self.code.arithmetic(_named(node.op), old, self._value(node.value)))
        else:
            self._assign(node.target, self._value(ast.BinOp(node.target, node.op, node.value)))

    def _assign(self, target: ast.expr, value: Any) -> None:
        match target:
            case ast.Name(name):
                self._set(name, value)
            case ast.Subscript():
                self.code.store(*self._element(target), value)
            case ast.Tuple(targets) if type(value) is tuple:
                for inner, part in zip(targets, value, strict=True):
                    self._assign(inner, part)
            case _:
                raise NotImplementedError

    def _loop(self, node: ast.While | ast.For) -> None:
        code = self.code
        head, again, exhausted, end = (code.fresh() for _ in range(4))
        if isinstance(node, ast.While):
            code.jump(head, head)
            code.branch(self._value(node.test), code.fresh(), exhausted)
        else:
            counter, (start, stop, step) = self._temporary(), self._range(node.iter)
            self._set(counter, start)
            code.jump(head, head)
            now, rising = self._get(counter), code.compare("Gt", step, constant(0))
            within = code.select(rising, code.compare("Lt", now, stop), code.compare("Gt", now, stop))
            code.branch(within, code.fresh(), exhausted)
            self._assign(node.target, now)
        first_line = len(code.lines)
        self.loops.append((again, end))
        self._block(node.body)
        self.loops.pop()
        code.jump(again, again)
        if isinstance(node, ast.For):
            self._set(counter, code.emit(INT, f"add nsw {now}, {step.name}"))
        code.jump(head, exhausted)
        if isinstance(node, ast.For) and ast.unparse(node.iter).startswith("apart("):
            code.mark_independent(first_line)
        self._block(node.orelse)
        code.jump(end, end)

    def _range(self, node: ast.expr) -> list[Scalar]:
        match node:
            case ast.Call(ast.Name("range" | "every" | "apart"), arguments, []):
                given = [self.code.cast(self._value(argument), INT) for argument in arguments]
                return [constant(0), *given, constant(1)] if len(given) == 1 else [*given, constant(1)][:3]
        raise NotImplementedError

    def _element(self, node: ast.Subscript) -> tuple[Buffer, Scalar]:
        array, index = self._value(node.value), self._value(node.slice)
        return array, self.code.address(array, index if type(index) is tuple else (index,))

    def _value(self, node: ast.expr) -> Any:
        """A `Scalar`, a `Buffer`, a tuple, or something of Python's own, such as a function."""
        match node:
            case ast.Constant(int() | float() as number):
                return constant(number)
            case ast.Name(name):
                return self._name(name)
            case ast.Attribute(owner, name):
                whole = self._value(owner)
                return _known(getattr(whole, name)) if isinstance(whole, ModuleType) else {"shape": whole.shape}[name]
            case ast.Tuple(parts):
                return tuple(map(self._value, parts))
            case ast.Subscript(ast.Name(name)) if name in self.arrays:
                return self.code.load(*self._element(node))
            case ast.Subscript(owner, index):
                return self._value(owner)[ast.literal_eval(index)]
            case ast.Call(function, arguments, []):
                return self._call(self._value(function), [self._value(argument) for argument in arguments])
        return self._operation(node)

    def _name(self, name: str) -> Any:
        if name in self.function.__code__.co_varnames:
            return self.arrays.get(name) or self._get(name)
        return _known((vars(builtins) | self.function.__globals__)[name])

    def _operation(self, node: ast.expr) -> Any:
        code = self.code
        match node:
            case ast.BinOp(left, operator, right):
                return code.arithmetic(_named(operator), self._value(left), self._value(right))
            case ast.UnaryOp(ast.Not(), operand):
                return code.compare("Eq", self._value(operand), constant(0))
            case ast.UnaryOp(ast.USub(), operand):
                return code.negative(self._value(operand))
            case ast.UnaryOp(ast.Invert(), operand):
                return code.arithmetic("BitXor", self._value(operand), constant(-1))
            case ast.Compare(left, [comparison], [right]):
                return code.compare(_named(comparison), self._value(left), self._value(right))
            case ast.Compare() | ast.BoolOp() | ast.IfExp():
                result, end = self._temporary(), code.fresh()
                self._short_circuit(node, result, end)
                code.jump(end, end)
                return self._get(result)
        raise NotImplementedError

    def _short_circuit(self, node: ast.Compare | ast.BoolOp | ast.IfExp, result: str, end: str) -> None:
        code = self.code
        if isinstance(node, ast.IfExp):
            otherwise = code.fresh()
            code.branch(self._value(node.test), code.fresh(), otherwise)
            self._set(result, self._value(node.body))
            code.jump(end, otherwise)
            self._set(result, self._value(node.orelse))
        elif isinstance(node, ast.BoolOp):
            for operand in node.values:
                self._set(result, value := self._value(operand))
                on = code.fresh()
                code.branch(value, *((on, end) if isinstance(node.op, ast.And) else (end, on)), following=on)
        else:
            left = self._value(node.left)
            for comparison, operand in zip(node.ops, node.comparators, strict=True):
                self._set(result, holds := code.compare(_named(comparison), left, left := self._value(operand)))
                code.branch(holds, code.fresh(), end)

    def _call(self, function: Any, arguments: list[Any]) -> Any:
        code, first = self.code, arguments[0] if arguments else constant(0)
        if hasattr(function, "inlined"):
            return _Call(code, self.variables, function, f"{self.scope}.{self._temporary()}").run(arguments)
        if function is len:
            return arguments[0].shape[0]
        if function in (min, max) and len(arguments) > 1:
            beats = "Lt" if function is min else "Gt"
            return functools.reduce(lambda best, x: code.select(code.compare(beats, x, best), x, best), arguments)
        if function is abs and first.type != FLOAT:
            return code.select(code.compare("Lt", first, constant(0)), code.negative(first), first)
        if function in _CASTS:
            return code.cast(first, _CASTS[function])
        return code.library(_LIBRARY[math.fabs if function is abs else function], *arguments)


def _known(value: Any) -> Any:
    return constant(value) if isinstance(value, int | float) else value


def _named(operator: ast.AST) -> str:
    return type(operator).__name__
