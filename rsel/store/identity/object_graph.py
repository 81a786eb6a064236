"""Digests of a value in memory: for a function, of its code and of all that it can reach.

Each value is turned into a *token*: text that stands for its content. A *part* is a value with a
name that its owner knows, such as a global or an attribute. It gets a digest of its own, so that
a message can say what has changed.

Stores are named after these digests, so neither the tokens nor the order of the walk may change.
"""

import functools
import hashlib
import random
import sys
import types
from collections import Counter, defaultdict, deque
from contextlib import suppress
from typing import Any, Literal

import numpy as np

from rsel.base.hashing import digest
from rsel.store import tuning
from rsel.store.identity.code import function_digest, is_library, names_assigned, names_used
from rsel.store.identity.object_kinds import (
    Binding,
    attributes_that_count,
    cells_of,
    class_member_counts,
    defaults_of,
    import_path_of,
    is_space,
    is_third_party,
    is_tool,
    is_users,
    member_of,
    members_that_count,
    pickled_form,
    users_module,
)

ATOMS = frozenset({type(None), bool, int, float, complex, str, bytes, range})
"""The types whose values hold no other object."""
GENERATORS = (random.Random, np.random.Generator, np.random.RandomState, np.random.BitGenerator)
GLOBAL_GENERATORS = (random.seed.__self__, np.random.normal.__self__)  # type: ignore[attr-defined]
"""The generators behind the functions of `random` and `np.random`."""
_MEMOISED_FUNCTION = type(functools.cache(len))

# The members of a part are parts too, down to this many levels, as in config.queue['rate'].
_PART_LEVELS = 3
# A mapping with more entries than this stays one part.
_MOST_PARTS_OF_A_MAPPING = 64
# How a member's name is made from its owner's name and its key.
_ITEM_NAME = "{}[{!r}]"
_ATTRIBUTE_NAME = "{}.{}"


class ObjectGraph:
    """Everything that can be reached from `value`, with a digest for each named part.

    `name` is the name of the first part, `value` itself. `scope` says how much counts:

    - "all": the data and the user's code;
    - "data": the data alone, while functions and classes count by their names;
    - "objects": a quick look at the objects that the code can reach. The code itself does not
      count, and a large container counts by its length.
    """

    def __init__(
        self, value: Any, name: str, scope: Literal["all", "data", "objects"] = "all"
    ) -> None:
        self.parts: dict[str, str] = {}
        """A digest for each function, setting and attribute, by a name that its owner knows."""
        self.bindings: dict[Binding, Any] = {}
        """The values that another process should find, if it imports the same modules.

        The key is (a module's name, the path of attributes from it), as in ("model", ("RATE",)).
        """
        self.generators: list[tuple[str, Any]] = []
        """The name and object of each random generator but the global ones.

        A generator's state is no part of the content.
        """
        self.unreadable: list[tuple[str, Any]] = []
        """The name and object of each value whose content could not be read."""
        self.assigned: set[str] = set()
        """The globals and attributes that its functions set, other than in a constructor."""
        self.tools: list[Any] = []
        """The locks, logs and the like, which are no part of the content."""
        self.revised_parts: set[str] = set()
        """The parts that release 1.2 digested differently: spaces, and settings on functions."""
        self.functions: list[types.FunctionType] = []
        """The user's functions."""
        self.objects: dict[int, Any] = {}
        """Every object but the atoms, by its id. Holding them keeps the ids from being reused."""
        self._scope = scope
        self._token_of_id: dict[int, str] = {}
        # Both are keyed by the id of a namespace, with a name or with a tuple of attributes.
        self._globals_added: set[tuple[int, str]] = set()
        self._modules_visited: set[tuple[int, tuple[str, ...]]] = set()
        try:
            self._add_part(name, value, _PART_LEVELS)
            if scope == "all":
                self._add_function_settings()
        except RecursionError:
            self.unreadable.append((name, value))

    @property
    def digest(self) -> str:
        """The digest of all the parts together."""
        return digest(self.parts)

    # In the methods below, `name` is that of the part that holds the value. `levels` says for how
    # many more levels its members become parts of their own.

    def _add_part(self, name: str, value: Any, levels: int) -> None:
        """Add the digest of `value` to `parts`. A name that is taken gets a trailing `'`."""
        while name in self.parts:
            name += "'"
        self.parts[name] = ""  # Takes the name, before any of its members can.
        token = self._token(value, name, levels)
        self.parts[name] = _hash(token.encode())

    def _token(self, value: Any, name: str, levels: int = 0) -> str:
        """Return the text that stands for `value`. No object is gone through twice."""
        if type(value) is int:
            return hex(value)  # Python limits the length of a decimal.
        if type(value) in ATOMS:
            return ascii(value)
        if id(value) in self._token_of_id:
            return self._token_of_id[id(value)]
        self.objects[id(value)] = value
        self._token_of_id[id(value)] = "cycle"  # For any of its members that refers back to it.
        parts_before = len(self.parts)
        token = self._new_token(value, name, levels)
        if levels and len(self.parts) > parts_before and not callable(value):
            # Its members became parts and are not in the token, so a later reference to it
            # gets the name under which those parts are found.
            self._token_of_id[id(value)] = f"as {name}"
        else:
            self._token_of_id[id(value)] = token
        return token

    def _new_token(self, value: Any, name: str, levels: int) -> str:
        """Return the token of an object that has not been met before."""
        kind = type(value)
        if kind in (list, tuple):
            return f"{kind.__name__}({self._items_token(value, name)})"
        if kind in (set, frozenset):
            tokens = sorted(self._token(item, name) for item in self._items_to_search(value))
            return f"set({tokens})"
        if kind in (dict, types.MappingProxyType):
            return self._mapping_token(value, name, levels, _ITEM_NAME)
        if kind is np.ndarray:
            return f"array({value.dtype}, {value.shape}, {self._array_token(value, name)})"
        if isinstance(value, types.ModuleType):
            public_names = [key for key in vars(value) if not key.startswith("_")]
            self._add_module_attributes(value, public_names)
            return value.__name__
        if isinstance(value, types.FunctionType):
            if self._scope == "data":
                return str(import_path_of(value) or function_digest(value.__code__))
            if is_library(value.__code__.co_filename):
                return self._library_function_token(value)
            return self._user_function_token(value)
        if isinstance(value, type):
            return self._class_token(value)
        if is_space(value):
            self.revised_parts.add(name)
        members = members_that_count(value)
        if members is None:
            return self._instance_token(value, name, levels)
        if self._scope == "objects" and isinstance(value, _MEMOISED_FUNCTION):
            members.append(value.cache_info().currsize)  # Shows a run that fills the cache.
        return f"{kind.__name__}({self._items_token(members, name, levels)})"

    # Containers and instances

    def _items_to_search(self, items: Any) -> Any:
        """Return `items`, or in their place their number if they are too many for a quick look."""
        if self._scope == "objects" and len(items) > tuning.MOST_QUICKLY_SEARCHED_ITEMS:
            return [len(items)]
        return items

    def _items_token(self, items: Any, name: str, levels: int = 0) -> str:
        """Return a hash of the items of a list or tuple, in their order."""
        items = self._items_to_search(items)
        if _are_atoms(items):
            with suppress(ValueError):  # An int is too long for a decimal; `_token` can write it.
                return _hash(ascii(items).encode())
        tokens = [self._token(item, name, levels) for item in items]
        return _hash(ascii(tokens).encode())

    def _array_token(self, array: np.ndarray, name: str) -> str:
        """Return a hash of an array's elements. A quick look reads only a small, plain array."""
        is_large = array.size > tuning.MOST_QUICKLY_SEARCHED_ITEMS
        if self._scope == "objects" and (is_large or array.dtype.hasobject):
            return ""
        if array.dtype.hasobject:
            return self._items_token(array.ravel().tolist(), name)
        return _hash(array.tobytes())

    def _mapping_token(self, mapping: Any, name: str, levels: int, name_format: str) -> str:
        """Return a mapping's token. If it is small, its values become parts instead."""
        keys = self._items_token(list(mapping), name)
        if levels and len(mapping) <= _MOST_PARTS_OF_A_MAPPING and _are_atoms(mapping):
            for key, member in list(mapping.items()):
                self._add_part(name_format.format(name, key), member, levels - 1)
            return f"mapping({keys})"
        values = self._items_token(list(mapping.values()), name)
        return f"mapping({keys}, {values})"

    def _instance_token(self, value: Any, name: str, levels: int) -> str:
        """Return the token of any other object, from its class and what pickling would keep."""
        kind = type(value)
        if isinstance(value, GENERATORS):
            if not any(value is generator for generator in GLOBAL_GENERATORS):
                self.generators.append((name, value))
            return kind.__name__
        if is_tool(value):
            self.tools.append(value)
            return "tool"
        form = pickled_form(value)
        if form is None:
            self.unreadable.append((name, value))
            return kind.__name__
        if isinstance(form, str):
            return form
        if type(form.state) is dict:
            attributes = attributes_that_count(kind, form.state)
            state_token = self._mapping_token(attributes, name, levels, _ATTRIBUTE_NAME)
        else:
            state_token = self._token(form.state, name)
        class_token = self._token(kind, name)
        contents_token = self._items_token(form.contents, name)
        return f"{class_token}({contents_token}, {state_token})"

    # Code, and the values that it refers to

    def _library_function_token(self, function: types.FunctionType) -> str:
        """Return the token of a library's function: its name, and any user's values in it."""
        qualified_name = function.__code__.co_qualname
        # A decorator holds the user's function, and `singledispatch` has a registry of them.
        held = [getattr(function, "__wrapped__", None), getattr(function, "registry", None)]
        if "<locals>" in qualified_name and not any(held):
            # A factory made it, and it has captured the factory's arguments.
            held.extend(cells_of(function).values())
        return f"{qualified_name}({self._items_token(held, function.__name__)})"

    def _user_function_token(self, function: types.FunctionType) -> str:
        """Return the token of a user's function, and add all that it refers to as parts."""
        code = function.__code__
        self.functions.append(function)
        if import_path_of(function):
            for member in ("__code__", "__defaults__", "__kwdefaults__"):
                self._add_binding(function, member)

        used = names_used(code)
        module = _module_of(function)
        for key in used.globals:
            if key in function.__globals__:
                self._add_global(module, function.__globals__, key, used.attributes)
        for key, value in cells_of(function).items():
            self._add_variable(key, value, used.attributes)
        for module_name in used.imports:
            imported = users_module(module_name)
            if imported is not None:
                self._add_module_attributes(imported, used.attributes)
        self.assigned.update(names_assigned(code))

        if self._scope == "objects":
            # A run can leave things in a default argument, or in an attribute of the function.
            for key, value in defaults_of(function).items():
                self._add_variable(key, value, used.attributes)
            self._mapping_token(vars(function), function.__name__, 1, _ATTRIBUTE_NAME)
            return "function"
        defaults = self._items_token([function.__defaults__, function.__kwdefaults__], code.co_name)
        return f"function({function_digest(code)}, {defaults})"

    def _add_function_settings(self) -> None:
        """Add as parts the settings that are kept on functions, as in `simulate.rate = 3`.

        An attribute is a setting if some function that was reached reads it, and none sets it.
        """
        earlier_parts = set(self.parts)
        names_read: set[str] = set()
        for function in self.functions:
            names_read.update(names_used(function.__code__).attributes)
        for function in list(self.functions):
            for key, value in list(vars(function).items()):
                if key in names_read and key not in self.assigned and not key.startswith("__"):
                    self._add_part(f"{function.__name__}.{key}", value, _PART_LEVELS - 1)
        self.revised_parts |= self.parts.keys() - earlier_parts

    def _add_global(
        self,
        module: types.ModuleType | None,
        namespace: dict[str, Any],
        key: str,
        attributes: list[str],
    ) -> None:
        """Add the global `key` as `_add_variable` does, but only once.

        A global that is a module is added each time, since each reader names other `attributes`.
        """
        is_module = isinstance(namespace[key], types.ModuleType)
        was_added = (id(namespace), key) in self._globals_added
        if not is_module and (was_added or key.startswith("__")):
            return
        self._globals_added.add((id(namespace), key))
        self._add_binding(module, key)
        self._add_variable(key, namespace[key], attributes)

    def _add_variable(self, name: str, value: Any, attributes: list[str]) -> None:
        """Add a variable as a part. Of a module, only the `attributes` that are named count."""
        if isinstance(value, types.ModuleType):
            self._add_module_attributes(value, attributes)
            self.parts.setdefault(name, value.__name__)
        else:
            self._add_part(name, value, _PART_LEVELS)

    def _add_module_attributes(self, module: types.ModuleType, attributes: list[str]) -> None:
        """Add those `attributes` that a user's module has.

        Of an installed package only plain values count, as the user may have set those.
        """
        namespace = vars(module)
        visit = (id(namespace), tuple(attributes))
        if self._scope == "data" or visit in self._modules_visited:
            return
        self._modules_visited.add(visit)
        is_users_module = is_users(module)
        for key in attributes:
            if key not in namespace:
                continue
            if is_users_module or (type(namespace[key]) in ATOMS and is_third_party(module)):
                self._add_global(module, namespace, key, attributes)

    def _class_token(self, kind: type) -> str:
        """Return a class's token. The methods and attributes of a user's class become parts."""
        if self._scope == "data" or not is_users(kind):
            return kind.__qualname__
        for key, member in list(vars(kind).items()):
            if class_member_counts(key, member):
                self._add_binding(kind, key)
                self._add_part(f"{kind.__name__}.{key}", member, _PART_LEVELS - 1)
        bases = self._items_token(kind.__bases__, kind.__name__)
        return f"class {kind.__name__}({bases})"

    def _add_binding(self, owner: Any, key: str) -> None:
        """Add the attribute `key` to `bindings`, if another process can import its `owner`."""
        home = import_path_of(owner)
        if home is not None:
            module_name, path = home
            self.bindings[module_name, (*path, key)] = member_of(owner, key)


def changed_parts(then: dict[str, str], now: dict[str, str]) -> list[str]:
    """Return the names of the parts whose digests differ, or that only one side has."""
    return [name for name in now | then if then.get(name) != now.get(name)]


@functools.cache
def digests_of_empty_values() -> set[str]:
    """Return the digests of the values that a log or a counter starts from."""
    empty_values: list[Any] = [None, False, 0, 0.0, "", [], {}, set(), deque(), Counter()]
    empty_values += [defaultdict(int), defaultdict(float), defaultdict(list)]
    return {ObjectGraph(value, "").parts[""] for value in empty_values}


def _module_of(function: types.FunctionType) -> types.ModuleType | None:
    """Return the imported module whose globals `function` uses, if there is one."""
    module = sys.modules.get(function.__globals__.get("__name__", ""))
    if getattr(module, "__dict__", None) is function.__globals__:
        return module
    return None


def _are_atoms(items: Any) -> bool:
    return set(map(type, items)) <= ATOMS


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
