"""Writes rustdoc's types, bounds and generics as Rust source. An unknown form is an error."""

from dataclasses import dataclass, field, replace

from compatibility.rust.api import Api


def angled(parts):
    return f"<{', '.join(parts)}>" if parts else ""


@dataclass
class Generics:
    """The parameters of an item. All bounds are in `predicates`, so that two lists can be joined."""

    lifetimes: list = field(default_factory=list)
    # Type and const parameters: as they are declared, and as they are passed on.
    declared: list = field(default_factory=list)
    passed: list = field(default_factory=list)
    predicates: list = field(default_factory=list)

    def __add__(self, other):
        return Generics(
            self.lifetimes + other.lifetimes,
            self.declared + other.declared,
            self.passed + other.passed,
            self.predicates + other.predicates,
        )

    def add_type(self, name, bounds=""):
        self.declared.append(name)
        self.passed.append(name)
        if bounds:
            self.predicates.append(f"{name}: {bounds}")

    @property
    def parameters(self):
        return angled(self.lifetimes + self.declared)

    @property
    def arguments(self):
        return angled(self.lifetimes + self.passed)

    @property
    def where(self):
        return f"where {', '.join(self.predicates)}" if self.predicates else ""


@dataclass(frozen=True)
class Syntax:
    """Writes what stands in one crate's JSON."""

    api: Api
    crate: dict
    # What to write for `Self`, and for an elided lifetime.
    self_type: str = "Self"
    elided: str = "'_"
    # The trait that `Self::Name` belongs to. rustdoc may leave it out.
    self_trait: str | None = None
    # If set, each `impl Trait` becomes a new parameter of these generics.
    named_impls: Generics | None = None

    def type(self, node):
        match node:
            case None:
                return "()"
            case {"primitive": name}:
                return "!" if name == "never" else name
            case {"generic": name}:
                return self.self_type if name == "Self" else name
            case {"resolved_path": path}:
                return self.path(path)
            case {"tuple": members}:
                return "(" + "".join(f"{self.type(member)}, " for member in members) + ")"
            case {"slice": element}:
                return f"[{self.type(element)}]"
            case {"array": {"type": element, "len": length}}:
                return f"[{self.type(element)}; {length}]"
            case {"borrowed_ref": {"lifetime": lifetime, "is_mutable": is_mutable, "type": target}}:
                return f"&{self.lifetime(lifetime)} {'mut ' if is_mutable else ''}{self.type(target)}"
            case {"raw_pointer": {"is_mutable": is_mutable, "type": target}}:
                return f"*{'mut' if is_mutable else 'const'} {self.type(target)}"
            case {"function_pointer": {"sig": signature, "generic_params": binder, "header": header}}:
                inputs = [type for _, type in signature["inputs"]]
                return f"{self.binder(binder)}{qualifiers(header)}fn{self.call(inputs, signature['output'])}"
            case {"dyn_trait": {"traits": traits, "lifetime": lifetime}}:
                bounds = [self.binder(each["generic_params"]) + self.path(each["trait"]) for each in traits]
                return f"(dyn {' + '.join(bounds + ([self.lifetime(lifetime)] if lifetime else []))})"
            case {"impl_trait": bounds}:
                return self.impl_trait(self.bounds(bounds))
            case {"qualified_path": {"self_type": owner, "trait": trait, "name": name, "args": arguments}}:
                return f"{self.projection(owner, trait)}::{name}{self.arguments(arguments)}"
        raise NotImplementedError(f"the type {node}")

    def lifetime(self, name):
        return self.elided if name in (None, "'_") else name

    def impl_trait(self, bounds):
        if self.named_impls is None:
            return f"(impl {bounds})"
        name = f"Impl{len(self.named_impls.passed)}"
        self.named_impls.add_type(name, bounds)
        return name

    def projection(self, owner, trait):
        if trait and trait["path"]:
            return f"<{self.type(owner)} as {self.path(trait)}>"
        if owner == {"generic": "Self"} and self.self_trait:
            return f"<{self.self_type} as {self.self_trait}>"
        return self.type(owner)

    def call(self, inputs, output):
        """The `(A, B) -> R` of a function pointer or an `Fn` bound, which has its own elision."""
        inner = replace(self, elided="'_")
        return f"({', '.join(map(inner.type, inputs))}) -> {inner.type(output)}"

    def path(self, path, more=()):
        return self.api.name(self.crate, path["id"]) + self.arguments(path["args"], more)

    def arguments(self, node, more=()):
        match node:
            case None:
                return angled(more)
            case {"angle_bracketed": {"args": arguments, "constraints": constraints}}:
                return angled([*map(self.argument, arguments + constraints), *more])
            case {"parenthesized": {"inputs": inputs, "output": output}}:
                return self.call(inputs, output)
        raise NotImplementedError(f"the arguments {node}")

    def argument(self, node):
        match node:
            case {"lifetime": name}:
                return self.lifetime(name)
            case {"type": type}:
                return self.type(type)
            case {"const": {"expr": expression}}:
                return expression
            case {"name": name, "binding": {"equality": term}}:
                return f"{name} = {self.argument(term)}"
            case {"name": name, "binding": {"constraint": bounds}}:
                return f"{name}: {self.bounds(bounds)}"
        raise NotImplementedError(f"the argument {node}")

    def binder(self, parameters):
        return f"for{angled([parameter['name'] for parameter in parameters])} " if parameters else ""

    def bounds(self, nodes):
        return " + ".join(map(self.bound, nodes))

    def bound(self, node):
        match node:
            case {"trait_bound": {"trait": trait, "generic_params": binder, "modifier": modifier}}:
                return self.binder(binder) + {"none": "", "maybe": "?"}[modifier] + self.path(trait)
            case {"outlives": name}:
                return self.lifetime(name)
            case {"use": captured}:
                return f"use<{', '.join(name for each in captured for name in each.values())}>"
        raise NotImplementedError(f"the bound {node}")

    def generics(self, node):
        generics = Generics()
        for parameter in node["params"]:
            name = parameter["name"]
            match parameter["kind"]:
                case {"lifetime": {"outlives": longer}}:
                    generics.lifetimes.append(name)
                    generics.predicates += [f"{name}: {each}" for each in longer]
                case {"type": {"is_synthetic": True}}:
                    pass  # It stands for an `impl Trait`, which is written with its argument.
                case {"type": {"bounds": bounds}}:
                    generics.add_type(name, self.bounds(bounds))
                case {"const": {"type": type}}:
                    generics.declared.append(f"const {name}: {self.type(type)}")
                    generics.passed.append(name)
                case _:
                    raise NotImplementedError(f"the parameter {parameter}")
        generics.predicates += map(self.predicate, node["where_predicates"])
        return generics

    def predicate(self, node):
        match node:
            case {"bound_predicate": {"type": type, "bounds": bounds, "generic_params": binder}}:
                return f"{self.binder(binder)}{self.type(type)}: {self.bounds(bounds)}"
            case {"lifetime_predicate": {"lifetime": name, "outlives": longer}}:
                return f"{name}: {' + '.join(longer)}"
        raise NotImplementedError(f"the predicate {node}")


def qualifiers(header):
    """What stands before `fn` in a function's type."""
    abi = "" if header["abi"] == "Rust" else f'extern "{next(iter(header["abi"]))}" '
    return ("unsafe " if header["is_unsafe"] else "") + abi
