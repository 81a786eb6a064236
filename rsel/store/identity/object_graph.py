"""Digests of a value in memory: for a function, of its code and of all that it can reach."""

import copyreg
import functools
import hashlib
import inspect
import random
import sys
import types
from collections import Counter, defaultdict, deque
from collections.abc import Iterable
from typing import Any, Literal

import numpy as np

from rsel.base.hashing import digest
from rsel.store.identity.code import function_digest, is_library, names_assigned, names_used
from rsel.store.identity.object_kinds import (
    Binding,
    cells_of,
    defaults_of,
    home_of,
    is_third_party,
    is_tool,
    is_users,
    member_of,
    members_that_count,
    users_module,
)

ATOMS = frozenset({type(None), bool, int, float, complex, str, bytes, range})
GENERATORS = (random.Random, np.random.Generator, np.random.RandomState, np.random.BitGenerator)
GLOBAL_GENERATORS = (random.seed.__self__, np.random.normal.__self__)  # type: ignore[attr-defined]
_MEMOISED = type(functools.cache(len))
_NAMED_LEVELS, _MOST_NAMED, _MOST_SEARCHED = 3, 64, 1000


class ObjectGraph:
    """Everything that can be reached from `value`, with a digest for each named part.

    With the `scope` "data", functions and classes count by name only. "objects" is quick: code is
    passed over, and a large container counts by its length.
    """

    def __init__(
        self, value: Any, name: str, scope: Literal["all", "data", "objects"] = "all"
    ) -> None:
        self.parts: dict[str, str] = {}
        """A digest for each function, setting and attribute, by a name that its owner knows."""
        self.bindings: dict[Binding, Any] = {}
        """What a process that imports the same modules should find there."""
        self.generators: list[tuple[str, Any]] = []
        """Random generators other than the global ones. Their state is no part of the content."""
        self.unreadable: list[tuple[str, Any]] = []
        self.assigned: set[str] = set()
        """The globals and attributes that its functions set, other than in a constructor."""
        self.tools: list[Any] = []
        self.functions: list[types.FunctionType] = []
        self.objects: dict[int, Any] = {}
        self._scope, self._tokens = scope, dict[int, str]()
        self._read: set[tuple[int, Any]] = set()
        try:
            self._part(name, value, _NAMED_LEVELS)
        except RecursionError:
            self.unreadable.append((name, value))

    @property
    def digest(self) -> str:
        return digest(self.parts)

    def _part(self, name: str, value: Any, levels: int) -> None:
        while name in self.parts:
            name += "'"
        self.parts[name] = ""
        self.parts[name] = _hashed(self._token(value, name, levels).encode())

    def _token(self, value: Any, name: str, levels: int = 0) -> str:
        """Text that stands for `value`. For `levels` more, its members get parts of their own."""
        if type(value) in ATOMS:
            return hex(value) if type(value) is int else ascii(value)
        if id(value) not in self._tokens:
            self.objects[id(value)], self._tokens[id(value)] = value, "cycle"
            known = len(self.parts)
            token = self._describe(value, name, levels)
            # Where its members went into parts, a second holder must point to those.
            is_split = levels and len(self.parts) > known and not callable(value)
            self._tokens[id(value)] = f"as {name}" if is_split else token
            return token
        return self._tokens[id(value)]

    def _describe(self, value: Any, name: str, levels: int) -> str:
        kind = type(value)
        if kind in (list, tuple):
            return f"{kind.__name__}({self._items(value, name)})"
        if kind in (set, frozenset):
            return f"set({sorted(self._token(item, name) for item in self._searched(value))})"
        if kind in (dict, types.MappingProxyType):
            return self._mapping(value, name, levels, "{}[{!r}]")
        if kind is np.ndarray:
            return f"array({value.dtype}, {value.shape}, {self._array(value, name)})"
        if isinstance(value, types.ModuleType):
            return self._module(value, [n for n in vars(value) if not n.startswith("_")])
        if isinstance(value, types.FunctionType):
            return self._function(value)
        if isinstance(value, type):
            return self._class(value)
        if (members := members_that_count(value)) is not None:
            if self._scope == "objects" and isinstance(value, _MEMOISED):
                members.append(value.cache_info().currsize)
            return f"{kind.__name__}({self._items(members, name, levels)})"
        return self._instance(value, name, levels)

    def _searched(self, items: Any) -> Any:
        return [len(items)] if self._scope == "objects" and len(items) > _MOST_SEARCHED else items

    def _items(self, items: Any, name: str, levels: int = 0) -> str:
        items = self._searched(items)
        if set(map(type, items)) <= ATOMS:
            return _hashed(ascii(items).encode())
        return _hashed(ascii([self._token(item, name, levels) for item in items]).encode())

    def _array(self, array: np.ndarray, name: str) -> str:
        if self._scope == "objects" and (array.size > _MOST_SEARCHED or array.dtype.hasobject):
            return ""
        if array.dtype.hasobject:
            return self._items(array.ravel().tolist(), name)
        return _hashed(array.tobytes())

    def _mapping(self, mapping: Any, name: str, levels: int, form: str) -> str:
        keys = self._items(list(mapping), name)
        if not (levels and len(mapping) <= _MOST_NAMED and set(map(type, mapping)) <= ATOMS):
            return f"mapping({keys}, {self._items(list(mapping.values()), name)})"
        for key, item in list(mapping.items()):
            self._part(form.format(name, key), item, levels - 1)
        return f"mapping({keys})"

    def _instance(self, value: Any, name: str, levels: int) -> str:
        kind = type(value)
        if isinstance(value, GENERATORS):
            if not any(value is each for each in GLOBAL_GENERATORS):
                self.generators.append((name, value))
            return kind.__name__
        if is_tool(value):
            self.tools.append(value)
            return "tool"
        try:  # What pickling would keep of it.
            reducer: Any = copyreg.dispatch_table.get(kind)
            recipe = reducer(value) if reducer else value.__reduce_ex__(4)
            if isinstance(recipe, str):
                return recipe
            _, arguments, state, items, pairs = (*recipe, None, None, None)[:5]
            contents = [arguments, list(items or ()), dict(pairs or ())]
        except Exception:  # Each class refuses in its own way.
            if not (is_users(kind) and hasattr(value, "__dict__")):
                self.unreadable.append((name, value))
                return kind.__name__
            contents, state = [], vars(value)
        if type(state) is dict:
            state = {
                key: state[key]
                for key in sorted(state, key=str)
                if not isinstance(getattr(kind, str(key), None), functools.cached_property)
            }
            token = self._mapping(state, name, levels, "{}.{}")
        else:
            token = self._token(state, name)
        return f"{self._token(kind, name)}({self._items(contents, name)}, {token})"

    def _function(self, function: types.FunctionType) -> str:
        code, home = function.__code__, home_of(function)
        if self._scope == "data":
            return str(home or function_digest(code))
        if is_library(code.co_filename):
            # One that wraps the user's, or that a factory made from the user's values.
            held = [getattr(function, key, None) for key in ("__wrapped__", "registry")]
            is_made = "<locals>" in code.co_qualname and not any(held)
            held += cells_of(function).values() if is_made else ()
            return f"{code.co_qualname}({self._items(held, function.__name__)})"
        self.functions.append(function)
        for member in ("__code__", "__defaults__", "__kwdefaults__") if home else ():
            self._bind(function, member)
        read, attributes, imported = names_used(code)
        scope = function.__globals__
        module = sys.modules.get(scope.get("__name__", ""))
        owner = module if getattr(module, "__dict__", None) is scope else None
        for key in (key for key in read if key in scope):
            self._setting(owner, scope, key, attributes)
        for key, value in cells_of(function).items():
            self._named(key, value, attributes)
        for each in filter(None, map(users_module, imported)):
            self._module(each, attributes)
        self.assigned.update(names_assigned(code))
        if self._scope == "objects":
            for key, value in defaults_of(function).items():
                self._named(key, value, attributes)
            self._mapping(vars(function), function.__name__, 1, "{}.{}")
            return "function"
        defaults = self._items([function.__defaults__, function.__kwdefaults__], code.co_name)
        return f"function({function_digest(code)}, {defaults})"

    def _setting(self, owner: Any, scope: dict[str, Any], key: str, attributes: list[str]) -> None:
        """The global `key`. Of a module, only the `attributes` that the reader names count."""
        is_module = isinstance(scope[key], types.ModuleType)
        if is_module or ((id(scope), key) not in self._read and not key.startswith("__")):
            self._read.add((id(scope), key))
            self._bind(owner, key)
            self._named(key, scope[key], attributes)

    def _named(self, name: str, value: Any, attributes: list[str]) -> None:
        if isinstance(value, types.ModuleType):
            self.parts.setdefault(name, self._module(value, attributes))
        else:
            self._part(name, value, _NAMED_LEVELS)

    def _module(self, module: types.ModuleType, attributes: Iterable[str]) -> str:
        scope, attributes = vars(module), list(attributes)
        visit = id(scope), tuple(attributes)
        if self._scope != "data" and visit not in self._read:
            self._read.add(visit)
            is_own = is_users(module)
            for key in (key for key in attributes if key in scope):
                if is_own or (type(scope[key]) in ATOMS and is_third_party(module)):
                    self._setting(module, scope, key, attributes)
        return module.__name__

    def _class(self, kind: type) -> str:
        if self._scope == "data" or not is_users(kind):
            return kind.__qualname__
        for key, member in list(vars(kind).items()):
            is_code = isinstance(member, types.FunctionType | staticmethod | classmethod | property)
            # Since Python 3.14 a class's annotations are a function, which no run depends on.
            is_code &= not key.startswith("__annotate")
            is_pythons = key.startswith("_abc") or (key.startswith("_") and key.endswith("_"))
            if is_code or not (is_pythons or inspect.isdatadescriptor(member)):
                self._bind(kind, key)
                self._part(f"{kind.__name__}.{key}", member, _NAMED_LEVELS - 1)
        return f"class {kind.__name__}({self._items(kind.__bases__, kind.__name__)})"

    def _bind(self, owner: Any, key: str) -> None:
        if home := home_of(owner):
            self.bindings[home[0], (*home[1], key)] = member_of(owner, key)


def changed_parts(then: dict[str, str], now: dict[str, str]) -> list[str]:
    """The names whose digests differ, or that only one side has."""
    return [name for name in now | then if then.get(name) != now.get(name)]


@functools.cache
def empty_digests() -> set[str]:
    """Those of the values that a log or a counter starts from."""
    starts: list[Any] = [None, False, 0, 0.0, "", [], {}, set(), deque(), Counter()]
    starts += [defaultdict(kind) for kind in (int, float, list)]
    return {ObjectGraph(start, "").parts[""] for start in starts}


def _hashed(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
