"""Runs the C of a generated receiver on unknown inputs, and gives its results as formulas for Z3.

It knows the C that the generator writes, with the standard's promotions and conversions for a given size of
`int`. Anything else raises `UnsupportedError`, so that it can never count as proved.
"""

import operator
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import z3
from pycparser import c_ast

_MOST_TURNS = 1000  # of a loop
_MOST_UNKNOWN_TURNS = 9  # of one whose end depends on the input; any more count as undefined
_FLASH_READS = {"pgm_read_byte": 8, "pgm_read_word": 16, "pgm_read_dword": 32}
_ARITHMETIC = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
}
_COMPARISONS = {
    "==": (operator.eq, operator.eq),
    "!=": (operator.ne, operator.ne),
    "<": (operator.lt, z3.ULT),
    "<=": (operator.le, z3.ULE),
    ">": (operator.gt, z3.UGT),
    ">=": (operator.ge, z3.UGE),
}

Key = tuple[Any, ...]  # a variable's name, then fields and indexes
Condition = Any  # a bool, or a formula


class UnsupportedError(Exception):
    pass


@dataclass(frozen=True)
class Scalar:
    bits: int
    signed: bool

    def wrap(self, number: int) -> int:
        lowest = -(1 << self.bits - 1) if self.signed else 0
        return (number - lowest) % (1 << self.bits) + lowest


class Array(NamedTuple):
    element: Any
    length: int


class PointerTo(NamedTuple):
    target: Any


class Number(NamedTuple):
    """`value` is an int if it is known, and otherwise a formula."""

    value: Any
    type: Scalar

    @property
    def known(self) -> bool:
        return isinstance(self.value, int)

    @property
    def formula(self) -> Any:
        return z3.BitVecVal(self.value, self.type.bits) if self.known else self.value

    @property
    def truth(self) -> Condition:
        return self.value != 0

    def to(self, type: Scalar) -> "Number":
        extra = type.bits - self.type.bits
        if self.known:
            return Number(type.wrap(self.value), type)
        if extra > 0:
            return Number((z3.SignExt if self.type.signed else z3.ZeroExt)(extra, self.value), type)
        return Number(z3.Extract(type.bits - 1, 0, self.value) if extra else self.value, type)


class Place(NamedTuple):
    """An object: the one of `keys` whose condition holds."""

    keys: list[tuple[Condition, Key]]
    type: Any


class Pointer(NamedTuple):
    """To a structure, or with `index` to an element of an array."""

    place: Place
    index: int | None = None


def both(first: Condition, second: Condition) -> Condition:
    if isinstance(first, bool):
        return first and second
    return (second and first) if isinstance(second, bool) else z3.And(first, second)


def negated(condition: Condition) -> Condition:
    return not condition if isinstance(condition, bool) else z3.Not(condition)


def chosen(condition: Condition, first: Any, second: Any) -> Any:
    if first is second or condition is True:
        return first
    if not (isinstance(first, Number) and isinstance(second, Number)):
        raise UnsupportedError("a pointer that depends on the input")
    return Number(z3.If(condition, first.formula, second.formula), first.type)


def leaves(key: Key, type: Any) -> Iterator[tuple[Key, Any]]:
    """The numbers and pointers that an object is made of."""
    if isinstance(type, Array):
        for index in range(type.length):
            yield from leaves((*key, index), type.element)
    elif isinstance(type, dict):
        for name, field in type.items():
            yield from leaves((*key, name), field)
    else:
        yield key, type


class Machine:
    """`memory` holds each leaf by its key. `undefined` are the conditions under which C promises nothing."""

    def __init__(self, unit: c_ast.FileAST, int_bits: int) -> None:
        self.memory: dict[Key, Any] = {}
        self.undefined: list[Condition] = []
        self.types: dict[str, Any] = {"void": None, "unsigned char": Scalar(8, False)}
        self.types["unsigned"] = Scalar(int_bits, False)
        self.types["unsigned long"] = Scalar(2 * int_bits, False)
        self.types |= {f"int{bits}_t": Scalar(bits, True) for bits in (8, 16, 32, 64)}
        self.types |= {f"uint{bits}_t": Scalar(bits, False) for bits in (8, 16, 32, 64)}
        self._int = Scalar(int_bits, True)
        self._functions: dict[str, c_ast.FuncDef] = {}
        self._scope: dict[str, Place] = {}
        self._reached: Condition = True
        self._returns: list[tuple[Condition, Any, dict[Key, Any]]] = []
        self._variables = 0
        for node in unit.ext:
            if isinstance(node, c_ast.FuncDef):
                self._functions[node.decl.name] = node
            elif isinstance(node, c_ast.Typedef):
                self.types.setdefault(node.name, self._type(node.type))
            elif not isinstance(node.type, c_ast.FuncDecl):
                self._run(node)
        self._globals = self._scope

    def call(self, name: str, arguments: Sequence[Any]) -> Any:
        if name not in self._functions:
            raise UnsupportedError(name)
        function = self._functions[name]
        outside = self._scope, self._reached, self._returns
        self._scope, self._returns = dict(self._globals), []
        for parameter, argument in zip(function.decl.type.args.params, arguments, strict=True):
            self._write(self._declare(parameter.name, self._type(parameter.type)), argument)
        self._run(function.body)
        self._run(c_ast.Return(None))
        type = self._type(function.decl.type.type)
        *earlier, (_, result, self.memory) = self._returns
        result = self._converted(result, type)
        for condition, value, memory in reversed(earlier):
            result = chosen(condition, self._converted(value, type), result)
            self._merge(condition, memory)
        self._scope, self._reached, self._returns = outside
        return result

    def _type(self, node: Any) -> Any:
        match node:
            case c_ast.TypeDecl() | c_ast.Typename():
                return self._type(node.type)
            case c_ast.IdentifierType():
                return self.types.get(" ".join(node.names))
            case c_ast.PtrDecl():
                return PointerTo(self._type(node.type))
            case c_ast.ArrayDecl():
                return Array(self._type(node.type), self._value(node.dim).value if node.dim else 0)
            case c_ast.Struct():
                return {field.name: self._type(field.type) for field in node.decls}
        raise UnsupportedError(node)

    def _declare(self, name: str, type: Any) -> Place:
        self._variables += 1
        self._scope[name] = Place([(True, (self._variables,))], type)
        return self._scope[name]

    def _initialise(self, place: Place, node: Any) -> None:
        if not isinstance(node, c_ast.InitList):
            self._write(place, self._value(node))
            return
        ((_, key),) = place.keys
        self.memory |= {leaf: Number(0, type) for leaf, type in leaves(key, place.type)}
        for index, each in enumerate(node.exprs[: place.type.length]):
            self._initialise(Place([(True, (*key, index))], place.type.element), each)

    def _run(self, node: Any) -> None:
        if self._reached is False:
            return
        match node:
            case c_ast.Compound() | c_ast.For():
                outer, self._scope = self._scope, dict(self._scope)
                if isinstance(node, c_ast.For):
                    if node.init:
                        self._run(node.init)
                    self._loop(node.cond, [node.stmt, node.next])
                else:
                    for each in node.block_items:
                        self._run(each)
                self._scope = outer
            case c_ast.DeclList():
                for each in node.decls:
                    self._run(each)
            case c_ast.Decl():
                type = self._type(node.type)
                if isinstance(type, Array) and not type.length:
                    type = Array(type.element, len(node.init.exprs))
                place = self._declare(node.name, type)
                if node.init:
                    self._initialise(place, node.init)
                else:
                    self._write(place, Number(z3.FreshConst(z3.BitVecSort(type.bits)), type))
            case c_ast.EmptyStatement():
                pass
            case c_ast.While():
                self._loop(node.cond, [node.stmt])
            case c_ast.If():
                condition = self._value(node.cond).truth
                self._only_if(condition, lambda: self._run(node.iftrue))
                if node.iffalse:
                    self._only_if(negated(condition), lambda: self._run(node.iffalse))
            case c_ast.Return():
                value = node.expr and self._value(node.expr)
                self._returns.append((self._reached, value, dict(self.memory)))
                self._reached = False
            case _:
                self._value(node)

    def _loop(self, test: Any, body: list[Any]) -> None:
        for _ in range(_MOST_TURNS):
            again = self._reached is not False and self._value(test).truth
            if again is False:
                return
            if again is not True:
                self._unrolled(again, test, body, _MOST_UNKNOWN_TURNS)
                return
            for each in body:
                self._run(each)
        raise UnsupportedError("a loop without an end")

    def _unrolled(self, again: Condition, test: Any, body: list[Any], turns: int) -> None:
        def turn() -> None:
            for each in body:
                self._run(each)
            if self._reached is not False:
                self._unrolled(self._value(test).truth, test, body, turns - 1)

        if turns:
            self._only_if(again, turn)
        else:
            self._undefined_if(again)

    def _only_if(self, condition: Condition, action: Any) -> Any:
        """Do `action`, and keep its effects where `condition` holds."""
        if isinstance(condition, bool):
            return action() if condition else None
        reached, before = self._reached, dict(self.memory)
        self._reached = inside = both(reached, condition)
        result = action()
        skipped = both(reached, negated(condition))
        if self._reached is False:
            self._reached, self.memory = skipped, before
        else:
            self._reached = reached if self._reached is inside else z3.Or(skipped, self._reached)
            self._merge(negated(condition), before)
        return result

    def _merge(self, condition: Condition, other: dict[Key, Any]) -> None:
        for key, value in other.items():
            if value is not self.memory.setdefault(key, value):
                self.memory[key] = chosen(condition, value, self.memory[key])

    def _undefined_if(self, condition: Condition) -> None:
        if condition is not False:
            self.undefined.append(both(self._reached, condition))

    def _place(self, node: Any) -> Place:
        match node:
            case c_ast.ID():
                return self._scope[node.name]
            case c_ast.StructRef():
                whole = self._value(node.name).place if node.type == "->" else self._place(node.name)
                name = node.field.name
                return Place([(when, (*key, name)) for when, key in whole.keys], whole.type[name])
            case c_ast.ArrayRef():
                return self._element(self._value(node.name), self._value(node.subscript))
            case c_ast.UnaryOp(op="*"):
                return self._element(self._value(node.expr), Number(0, self._int))
        raise UnsupportedError(node)

    def _element(self, pointer: Pointer, index: Number) -> Place:
        array, start = pointer.place, pointer.index
        if start is None or (start and not index.known):
            raise UnsupportedError("an unknown offset")
        if index.known:
            options = [(True, start + index.value)] if 0 <= start + index.value < array.type.length else []
        else:
            wide = index.to(Scalar(64, True)).value
            options = [(wide == each, each) for each in range(array.type.length)]
            self._undefined_if(z3.UGE(wide, array.type.length))
        if not options:
            raise UnsupportedError("an index outside its array")
        keys = [(both(when, at), (*key, each)) for when, key in array.keys for at, each in options]
        return Place(keys, array.type.element)

    def _read(self, place: Place) -> Any:
        if isinstance(place.type, Array):
            return Pointer(place, 0)
        if any(key not in self.memory for _, key in place.keys):
            raise UnsupportedError("a variable without a value")
        result = self.memory[place.keys[-1][1]]
        for condition, key in place.keys[:-1]:
            result = chosen(condition, self.memory[key], result)
        return result

    def _write(self, place: Place, value: Any) -> Any:
        value = self._converted(value, place.type)
        for condition, key in place.keys:
            self.memory[key] = chosen(condition, value, self.memory.get(key))
        return value

    def _converted(self, value: Any, type: Any) -> Any:
        if type is None:
            return None
        if isinstance(value, Number) and isinstance(type, Scalar):
            return value.to(type)
        if isinstance(value, Pointer) and isinstance(type, PointerTo):
            target = value.place.type if value.index is None else value.place.type.element
            if target == type.target:
                return value
        raise UnsupportedError("a conversion of a pointer")

    def _value(self, node: Any) -> Any:
        match node:
            case c_ast.Constant():
                return self._constant(node.value)
            case c_ast.ID() | c_ast.StructRef() | c_ast.ArrayRef() | c_ast.UnaryOp(op="*"):
                return self._read(self._place(node))
            case c_ast.Cast():
                return self._converted(self._value(node.expr), self._type(node.to_type))
            case c_ast.FuncCall() if node.name.name in _FLASH_READS:
                return self._from_flash(_FLASH_READS[node.name.name], *node.args.exprs)
            case c_ast.FuncCall() if (read := node.name.name.removesuffix("_far")) in _FLASH_READS:
                return self._from_far_flash(_FLASH_READS[read], *node.args.exprs)
            case c_ast.FuncCall():
                return self.call(node.name.name, [self._value(each) for each in node.args.exprs])
            case c_ast.Assignment():
                value, place = self._value(node.rvalue), self._place(node.lvalue)
                if node.op != "=":
                    value = self._binary(node.op[:-1], self._read(place), value)
                return self._write(place, value)
            case c_ast.UnaryOp():
                return self._unary(node)
            case c_ast.BinaryOp(op="&&" | "||"):
                settles = node.op == "||"
                left = self._value(node.left).truth
                goes_on = negated(left) if settles else left
                right = self._only_if(goes_on, lambda: self._flag(self._value(node.right).truth))
                return self._flag(settles) if right is None else chosen(goes_on, right, self._flag(settles))
            case c_ast.BinaryOp():
                return self._binary(node.op, self._value(node.left), self._value(node.right))
            case c_ast.TernaryOp():  # the generator puts no side effect in either arm
                condition = self._value(node.cond).truth
                first, second = self._balanced(
                    self._value_where(condition, node.iftrue),
                    self._value_where(negated(condition), node.iffalse),
                )
                return second if condition is False else chosen(condition, first, second)
        raise UnsupportedError(node)

    def _value_where(self, condition: Condition, node: Any) -> Any:
        """An arm that is not taken has no undefined behaviour."""
        reached = self._reached
        self._reached = both(reached, condition)
        value = self._value(node)
        self._reached = reached
        return value

    def _from_flash(self, bits: int, address: Any) -> Number:
        if not (isinstance(address, c_ast.UnaryOp) and address.op == "&"):
            raise UnsupportedError(address)
        return self._low_bits(bits, self._value(address.expr))

    def _from_far_flash(self, bits: int, address: Any) -> Number:
        """The address must be that of an array, plus the bytes of a whole number of its words."""
        match address:
            case c_ast.BinaryOp(op="+", left=c_ast.FuncCall(name=c_ast.ID(name="pgm_get_far_address"))):
                array, offset = self._value(*address.left.args.exprs), self._value(address.right)
            case _:
                raise UnsupportedError(address)
        size = array.place.type.element.bits // 8
        self._undefined_if(self._binary("&", offset, Number(size - 1, self._int)).truth)
        index = self._binary(">>", offset, Number(size.bit_length() - 1, self._int))
        return self._low_bits(bits, self._read(self._element(array, index)))

    @staticmethod
    def _low_bits(bits: int, word: Number) -> Number:
        """AVR is little-endian, so a read gives a word's low bits. Any bits beyond the word are unknown."""
        if bits > word.type.bits:
            beyond = z3.FreshConst(z3.BitVecSort(bits - word.type.bits))
            return Number(z3.Concat(beyond, word.formula), Scalar(bits, False))
        return word.to(Scalar(bits, False))

    def _constant(self, text: str) -> Number:
        digits = text.rstrip("ul")
        value, suffix = int(digits, 0), text[len(digits) :]
        signs = [False] if "u" in suffix else [True, False] if digits.startswith("0x") else [True]
        widths = (self._int.bits, 2 * self._int.bits, 64)["l" in suffix :]
        for type in (Scalar(bits, signed) for bits in widths for signed in signs):
            if type.wrap(value) == value:
                return Number(value, type)
        raise UnsupportedError(text)

    def _unary(self, node: c_ast.UnaryOp) -> Any:
        if node.op == "sizeof":
            bits = sum(type.bits for _, type in leaves((), self._place(node.expr).type))
            return Number(bits // 8, self.types["unsigned"])
        if node.op == "&" and isinstance((place := self._place(node.expr)).type, dict):
            return Pointer(place)
        if node.op == "!":
            return self._flag(negated(self._value(node.expr).truth))
        if node.op in ("p++", "p--", "++", "--"):
            place = self._place(node.expr)
            before = self._read(place)
            after = self._write(place, self._binary(node.op[1], before, Number(1, self._int)))
            return before if node.op.startswith("p") else after
        if node.op in ("+", "-"):
            return self._binary(node.op, Number(0, self._int), self._value(node.expr))
        if node.op == "~":
            number = self._promoted(self._value(node.expr))
            return Number(~number.value, number.type).to(number.type)
        raise UnsupportedError(node.op)

    def _flag(self, condition: Condition) -> Number:
        if isinstance(condition, bool):
            return Number(int(condition), self._int)
        return chosen(condition, Number(1, self._int), Number(0, self._int))

    def _promoted(self, number: Number) -> Number:
        return number.to(self._int) if number.type.bits < self._int.bits else number

    def _balanced(self, left: Number, right: Number) -> tuple[Number, Number]:
        types = [self._promoted(each).type for each in (left, right)]
        common = max(types, key=lambda type: (type.bits, not type.signed))
        return left.to(common), right.to(common)

    def _binary(self, name: str, left: Any, right: Any) -> Any:
        if isinstance(left, Pointer) and left.index is not None and name in "+-" and right.known:
            return Pointer(left.place, _ARITHMETIC[name](left.index, right.value))
        if not (isinstance(left, Number) and isinstance(right, Number)):
            raise UnsupportedError("arithmetic on a pointer")
        if name in ("<<", ">>"):
            return self._shifted(name, self._promoted(left), right)
        left, right = self._balanced(left, right)
        type, known = left.type, left.known and right.known
        values = (left.value, right.value) if known else (left.formula, right.formula)
        if name in _COMPARISONS:
            return self._flag(_COMPARISONS[name][not (known or type.signed)](*values))
        result = Number(_ARITHMETIC[name](*values), type).to(type)
        if type.signed and name in "+-*":
            wide = Scalar(2 * type.bits, True)
            self._undefined_if(
                _ARITHMETIC[name](left.to(wide).value, right.to(wide).value) != result.to(wide).value
            )
        return result

    def _shifted(self, name: str, number: Number, places: Number) -> Number:
        """A left shift of a signed number wraps, as GCC defines it."""
        if not (places.known and 0 <= places.value < number.type.bits):
            raise UnsupportedError("a shift by an unknown or illegal amount")
        if name == "<<":
            return Number(number.value << places.value, number.type).to(number.type)
        shift = operator.rshift if number.known or number.type.signed else z3.LShR
        return Number(shift(number.value, places.value), number.type)
