"""Writes a Rust program that uses each public item in every way that the item allows.

Each function here yields pairs of a label, which names a use in a failure, and one line of Rust items.
"""

from dataclasses import replace

from compatibility.rust.syntax import Generics, Syntax, angled, qualifiers

# rustdoc lists these, but no stable program can name them.
UNSTABLE_TRAITS = {"Freeze", "StructuralPartialEq", "TrivialClone", "UnsafeUnpin"}


def uses(api):
    for path, item in api.items:
        syntax = Syntax(api, item.crate)
        yield path, f"use {path} as _;"
        match item.kind:
            case "module":
                pass
            case "function":
                yield path, call(syntax, path, item, Generics())
            case "constant":
                yield path, f"const _: {syntax.type(item.body['type'])} = {path};"
            case "static":
                type = replace(syntax, elided="'static").type(item.body["type"])
                yield path, f"fn check() -> *const {type} {{ &raw const {path} }}"
            case "type_alias":
                yield from same_type(syntax, path, item, syntax.type(item.body["type"]))
            case "struct" | "enum" | "trait":
                yield from named_uses(syntax, path, item)
            case _:
                raise NotImplementedError(f"{path} is a {item.kind}")


def named_uses(syntax, path, item):
    """The uses of a type or a trait. Its members are tried under one of its paths, as the others equal it."""
    name = syntax.api.name(item.crate, item.entry["id"])
    generics = syntax.generics(item.body["generics"])
    if item.kind == "trait":
        yield from same_trait(path, name, generics)
    else:
        yield from same_type(syntax, path, item, name + generics.arguments)
    if item.kind == "enum":
        # An alias of the enum would pass all else, but has no variants to import.
        yield f"the import of the variants of {path}", f"use {path}::*;"
    if path == name:
        members = {"struct": struct_uses, "enum": enum_uses, "trait": trait_uses}[item.kind]
        yield from members(syntax, path, item, generics)
        for block in item.children("implementations" if item.kind == "trait" else "impls"):
            yield from impl_uses(syntax, path, block, generics)


def function(generics, arguments, output, body):
    return f"fn check{generics.parameters}({', '.join(arguments)}) -> {output} {generics.where} {{ {body} }}"


def same_type(syntax, path, item, other):
    """`path` is the type `other`, and its parameters have the same defaults."""
    generics = syntax.generics(item.body["generics"])
    whole = path + generics.arguments
    yield f"the identity of {path}", function(generics, [f"it: *mut {whole}"], f"*mut {other}", "it")

    defaults = {}
    for parameter in item.body["generics"]["params"]:
        if default := parameter["kind"].get("type", {}).get("default"):
            defaults[parameter["name"]] = syntax.type(default)
    if defaults:
        names = generics.lifetimes + generics.passed
        short = path + angled([name for name in names if name not in defaults])
        long = path + angled([defaults.get(name, name) for name in names])
        yield f"the defaults of {path}", function(generics, [f"it: *mut {short}"], f"*mut {long}", "it")


def same_trait(path, other, generics):
    for have, need in ((path, other), (other, path)):
        scope = generics + Generics()
        scope.add_type("This", f"?Sized + {have}{generics.arguments}")
        yield f"the identity of {path}", implements(scope, "This", need + generics.arguments)


def implements(generics, type, bounds):
    """Compiles only if `type` meets `bounds`, since an impl needs its trait's supertraits."""
    return (
        f"trait Check{generics.parameters}: {bounds} {generics.where} {{}} "
        f"impl{generics.parameters} Check{generics.arguments} for {type} {generics.where} {{}}"
    )


# ---- Functions


def call(syntax, path, item, outer):
    """A function with the released signature that passes its arguments on. `outer` is of the impl."""
    inputs, output, header = item.body["sig"]["inputs"], item.body["sig"]["output"], item.body["header"]
    own = syntax.generics(item.body["generics"])
    turbofish = f"::{angled(own.passed)}" if own.passed else ""
    generics = outer + own
    types = [replace(syntax, named_impls=generics).type(type) for _, type in inputs]
    names = [f"a{index}" for index in range(len(inputs))]

    has_self = bool(inputs) and inputs[0][0] == "self"
    if has_self and types[0].startswith("&'_"):
        # A method's result borrows from `self`. A free function must say so.
        generics.lifetimes.append("'this")
        types[0] = types[0].replace("'_", "'this", 1)
        syntax = replace(syntax, elided="'this")
    result = syntax.type(output)

    if has_self:
        body = f"a0.{item.name}{turbofish}({', '.join(names[1:])})"
    else:
        body = f"{path}{turbofish}({', '.join(names)})"
    if header["is_async"]:
        body += ".await"
    elif "(impl " not in result:
        # A call converts arguments and results where it can. A function pointer takes the exact types only.
        body = f"let _: {qualifiers(header)}fn({', '.join(types)}) -> {result} = {path}{turbofish}; {body}"
    arguments = [f"{name}: {type}" for name, type in zip(names, types, strict=True)]
    prefix = "".join(f"{word} " for word in ("const", "async", "unsafe") if header[f"is_{word}"])
    return prefix + function(generics, arguments, result, body)


def member_uses(syntax, path, owner, members, generics):
    """The methods and constants of an impl or a trait. `owner` is what stands before their `::`."""
    for member in members:
        label, name = f"{path}::{member.name}", f"{owner}::{member.name}"
        if member.kind == "function":
            yield label, call(syntax, name, member, generics)
        elif member.kind == "assoc_const":
            type = replace(syntax, elided="'static").type(member.body["type"])
            yield label, "const " + function(generics, [], type, name)
        else:
            bounds = syntax.bounds(member.body["bounds"])
            needs = f"fn needs<It: {bounds}>() {{}} needs::<{name}>()"
            yield label, function(generics, [], "()", needs)


def impl_uses(syntax, path, block, of_type):
    body = block.body
    # A blanket impl, such as `Into`, follows from the others.
    if body["blanket_impl"] or body["is_negative"]:
        return
    # Only the head of an impl may elide a lifetime as in `Type<'_>`, so each gets a name.
    type, generics = syntax.type(body["for"]), Generics()
    while "'_" in type:
        generics.lifetimes.append(f"'elided{len(generics.lifetimes)}")
        type = type.replace("'_", generics.lifetimes[-1], 1)
    syntax = replace(syntax, self_type=type)
    generics += syntax.generics(body["generics"])
    if body["is_synthetic"]:
        # For an auto trait, rustdoc leaves out the bounds that the type itself has.
        generics.predicates += of_type.predicates

    if body["trait"] is None:
        yield from member_uses(syntax, path, f"<{type}>", block.children("items"), generics)
    elif syntax.api.name(block.crate, body["trait"]["id"]).split("::")[-1] not in UNSTABLE_TRAITS:
        members = [member for member in block.children("items") if member.kind == "assoc_type"]
        bindings = [f"{member.name} = {syntax.type(member.body['type'])}" for member in members]
        trait = syntax.path(body["trait"], bindings)
        yield f"impl {trait} for {type}", implements(generics, type, trait)


# ---- Structs and enums


def fields_of(item):
    """The form of a struct or a variant, its public fields, and whether a program may list them all."""
    match item.body["kind"]:
        case "unit" | "plain":
            form, ids, is_whole = "unit", [], True
        case {"tuple": ids}:
            form, is_whole = "tuple", None not in ids
        case {"plain": named} | {"struct": named}:
            form, ids, is_whole = "named", named["fields"], not named["has_stripped_fields"]
    return form, [item.child(id) for id in ids if id is not None], is_whole and item.is_exhaustive


def field_uses(syntax, path, item, generics):
    """Reads each field of a struct or a variant, and builds one if a program may."""
    form, fields, is_whole = fields_of(item)
    for field in fields:
        body = f"match it {{ {path} {{ {field.name}: field, .. }} => field as *mut _, _ => loop {{}} }}"
        result = f"*mut {syntax.type(field.body)}"
        yield f"{path}.{field.name}", function(generics, [f"it: &mut {syntax.self_type}"], result, body)
    if is_whole:
        arguments = [f"a{index}: {syntax.type(field.body)}" for index, field in enumerate(fields)]
        values = ", ".join(f"a{index}" for index in range(len(fields)))
        named = ", ".join(f"{field.name}: a{index}" for index, field in enumerate(fields))
        literal = path + {"unit": "", "tuple": f"({values})", "named": f" {{ {named} }}"}[form]
        yield f"a literal of {path}", function(generics, arguments, syntax.self_type, literal)


def struct_uses(syntax, path, item, generics):
    yield from field_uses(replace(syntax, self_type=path + generics.arguments), path, item, generics)


def enum_uses(syntax, path, item, generics):
    syntax = replace(syntax, self_type=path + generics.arguments)
    variants = item.children("variants")
    for variant in variants:
        yield from field_uses(syntax, f"{path}::{variant.name}", variant, generics)

    arms = [f"{path}::{variant.name} {{ .. }} => ()," for variant in variants]
    is_whole = not item.body["has_stripped_variants"]
    if not (item.is_exhaustive and is_whole):
        arms.append("_ => (),")
    body = f"match *it {{ {' '.join(arms)} }}"
    yield f"a match on {path}", function(generics, [f"it: &{syntax.self_type}"], "()", body)

    # A program may cast an enum without fields to an integer.
    if is_whole and all(variant.body["kind"] == "plain" and variant.is_exhaustive for variant in variants):
        number = -1
        for variant in variants:
            given = variant.body["discriminant"]
            number = int(given["value"]) if given else number + 1
            name = f"{path}::{variant.name}"
            yield f"the number of {name}", f"const _: () = assert!({name} as i128 == {number});"


# ---- Traits


def trait_uses(syntax, path, item, generics):
    trait, members = path + generics.arguments, item.children("items")
    syntax = replace(syntax, self_trait=trait)

    user = replace(syntax, self_type="This")
    scope = user.generics(item.body["generics"])
    # A trait that is not dyn compatible may pass `Self` by value, which needs a size.
    scope.add_type("This", f"?Sized + {trait}" if item.body["is_dyn_compatible"] else trait)
    yield from member_uses(user, path, f"<This as {trait}>", members, scope)
    if item.body["bounds"]:
        yield f"the supertraits of {path}", implements(scope, "This", user.bounds(item.body["bounds"]))

    if item.body["is_dyn_compatible"]:
        bindings = [f"{member.name} = ()" for member in members if member.kind == "assoc_type"]
        dynamic = path + angled(generics.lifetimes + generics.passed + bindings)
        yield f"dyn {path}", function(generics, [f"_: &dyn {dynamic}"], "()", "")

    required = [member for member in members if is_required(member)]
    yield f"an impl of the required items of {path}", implementation(syntax, item, required)
    yield f"an impl of all items of {path}", implementation(syntax, item, members)


def is_required(member):
    return not member.body[
        {"function": "has_body", "assoc_const": "value", "assoc_type": "type"}[member.kind]
    ]


def implementation(syntax, item, members):
    """Implements a trait for a type that has the released supertraits, and nothing more."""
    generics = syntax.generics(item.body["generics"])
    generics.predicates.append(f"Self: {syntax.bounds(item.body['bounds'])}")
    # A raw pointer has few auto traits, and a free parameter keeps rustc from judging the predicate early.
    generics.add_type("Any")
    held, items = ["Any"], []
    for member in members:
        if member.kind == "function":
            items.append(f"{signature(syntax, member)} {{ loop {{}} }}")
        elif member.kind == "assoc_const":
            items.append(f"const {member.name}: {syntax.type(member.body['type'])} = panic!();")
        else:
            held.append(f"Any{member.name}")
            generics.add_type(held[-1], syntax.bounds(member.body["bounds"]))
            items.append(f"type {member.name} = {held[-1]};")
    head = f"{'unsafe ' if item.body['is_unsafe'] else ''}impl{generics.parameters} {syntax.self_trait}"
    own = f"Own<({', '.join(held)},)>"
    return f"struct Own<T>(*mut T); {head} for {own} {generics.where} {{ {' '.join(items)} }}"


def signature(syntax, method):
    body = method.body
    generics = syntax.generics(body["generics"])
    inputs = [
        f"{name if name == 'self' else '_'}: {syntax.type(type)}" for name, type in body["sig"]["inputs"]
    ]
    prefix = ("async " if body["header"]["is_async"] else "") + qualifiers(body["header"])
    result = syntax.type(body["sig"]["output"])
    return f"{prefix}fn {method.name}{generics.parameters}({', '.join(inputs)}) -> {result} {generics.where}"
