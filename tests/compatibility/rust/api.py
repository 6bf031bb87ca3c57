"""The public items of some crates, read from rustdoc's JSON."""

import json
from dataclasses import dataclass

# The public modules of the standard library that lie inside another. See `Api.name`.
NESTED_MODULES = {"atomic", "fd", "mpsc"}


@dataclass(frozen=True)
class Item:
    """An entry of rustdoc's index. Ids have a meaning only within their crate's JSON."""

    crate: dict
    entry: dict

    @property
    def name(self):
        return self.entry["name"]

    @property
    def kind(self):
        return next(iter(self.entry["inner"]))

    @property
    def body(self):
        return self.entry["inner"][self.kind]

    @property
    def is_exhaustive(self):
        return "non_exhaustive" not in self.entry["attrs"]

    def child(self, id):
        return Item(self.crate, self.crate["index"][str(id)])

    def children(self, key):
        return [self.child(id) for id in self.body[key]]


def definition(crate, id):
    """Where an item is defined, private modules included. Every crate's JSON gives the same answer."""
    summary = crate["paths"][str(id)]
    return summary["kind"], tuple(summary["path"])


class Api:
    """`items` has a path and an item for each way in which a program can name something."""

    def __init__(self, files, internal=()):
        crates = [json.loads(file.read_text()) for file in sorted(files)]
        self._definitions = {}
        for crate in crates:
            for id, entry in crate["index"].items():
                if entry["crate_id"] == 0 and id in crate["paths"]:
                    self._definitions[definition(crate, id)] = Item(crate, entry)

        self.items = []
        self._names = {}
        for crate in crates:
            root = Item(crate, crate["index"][str(crate["root"])])
            if root.name not in internal:
                self._add(root.name, root)

    def name(self, crate, id):
        """A path by which a program can name the item that `crate` calls `id`."""
        key = definition(crate, id)
        if key in self._names:
            return self._names[key]
        # rustdoc gives only the defining path of an outside item, such as core::ops::function::FnMut. The
        # public one ends at the first module. Where that rule is wrong, the program does not compile.
        library, *modules, name = key[1]
        public = modules[:1] + [module for module in modules[1:2] if module in NESTED_MODULES]
        return "::".join(["std" if library in ("core", "alloc") else library, *public, name])

    def _add(self, path, item):
        self.items.append((path, item))
        self._names.setdefault(definition(item.crate, item.entry["id"]), path)
        if item.kind == "module":
            self._add_members(path, item)

    def _add_members(self, path, module):
        for member in module.children("items"):
            if member.kind != "use":
                self._add(f"{path}::{member.name}", member)
                continue
            target = self._definitions[definition(member.crate, member.body["id"])]
            if member.body["is_glob"]:
                self._add_members(path, target)
            else:
                self._add(f"{path}::{member.body['name']}", target)
