"""Writes descriptions, parameter sets and packages of SSP."""

import zipfile

NAMESPACES = " ".join(
    f'xmlns:{prefix}="http://ssp-standard.org/SSP1/SystemStructure{name}"'
    for prefix, name in [
        ("ssd", "Description"),
        ("ssc", "Common"),
        ("ssv", "ParameterValues"),
        ("ssm", "ParameterMapping"),
    ]
)
BASE_UNITS = {
    "V": 'kg="1" m="2" s="-3" A="-1"',
    "mV": 'kg="1" m="2" s="-3" A="-1" factor="1e-3"',
    "kV": 'kg="1" m="2" s="-3" A="-1" factor="1e3"',
    "s": 's="1"',
    "ms": 's="1" factor="0.001"',
    "m": 'm="1"',
    "K": 'K="1"',
    "degC": 'K="1" offset="273.15"',
    "degF": f'K="1" factor="{5 / 9}" offset="{459.67 * 5 / 9}"',
}


def tag(element, *children, **attributes):
    spelt = "".join(f' {key}="{value}"' for key, value in attributes.items() if value is not None)
    return f"<{element}{spelt}>\n{''.join(children)}</{element}>\n" if children else f"<{element}{spelt}/>\n"


def group(element, children):
    return tag(element, *children) if children else ""


def units(prefix):
    defined = (tag("ssc:Unit", f"<ssc:BaseUnit {base}/>", name=name) for name, base in BASE_UNITS.items())
    return tag(f"{prefix}:Units", *defined)


def connector(name, kind, unit=None, type="Real"):
    return tag("ssd:Connector", tag(f"ssc:{type}", unit=unit) if type else "", name=name, kind=kind)


def connection(start, end, *transformation, **attributes):
    """Each end is `element:connector`, or a connector of the system."""
    for side, text in [("start", start), ("end", end)]:
        element, _, name = text.rpartition(":")
        attributes |= {f"{side}Element": element or None, f"{side}Connector": name}
    return tag("ssd:Connection", *transformation, **attributes)


def linear(factor=None, offset=None):
    return tag("ssc:LinearTransformation", factor=factor, offset=offset)


def mapped(kind, pairs):
    entries = (tag("ssc:MapEntry", source=source, target=target) for source, target in pairs.items())
    return tag(f"ssc:{kind}MappingTransformation", *entries)


def parameter_set(values):
    """A value is a real, or a tuple of a type, a value and perhaps a unit."""
    listed = []
    for name, value in values.items():
        type, value, unit = (*value, None)[:3] if isinstance(value, tuple) else ("Real", value, None)
        listed.append(tag("ssv:Parameter", tag(f"ssv:{type}", value=value, unit=unit), name=name))
    content = group("ssv:Parameters", listed) + units("ssv")
    return f'<ssv:ParameterSet {NAMESPACES} version="1.0" name="set">\n{content}</ssv:ParameterSet>\n'


def entry(source, target, *transformation, **attributes):
    return tag("ssm:MappingEntry", *transformation, source=source, target=target, **attributes)


def mapping(*entries):
    return f'<ssm:ParameterMapping {NAMESPACES} version="1.0">\n{"".join(entries)}</ssm:ParameterMapping>\n'


def binding(values=None, entries=(), **attributes):
    inline = tag("ssd:ParameterValues", parameter_set(values)) if values else ""
    mapped = tag("ssd:ParameterMapping", mapping(*entries)) if entries else ""
    return tag("ssd:ParameterBinding", inline, mapped, **attributes)


def sorted_children(children):
    """Puts each child into the list that the schema has for it."""
    lists = {
        "Connectors": ("<ssd:Connector ",),
        "ParameterBindings": ("<ssd:ParameterBinding",),
        "Elements": ("<ssd:Component", "<ssd:System", "<ssd:SignalDictionaryReference"),
        "Connections": ("<ssd:Connection",),
        "Annotations": ("<ssc:Annotation",),
    }
    return [
        group(f"ssd:{name}", [child for child in children if child.startswith(starts)])
        for name, starts in lists.items()
    ]


def component(name, *children, source="lag.fmu", **attributes):
    return tag("ssd:Component", *sorted_children(children), name=name, source=source, **attributes)


def system(name, *children, **attributes):
    return tag("ssd:System", *sorted_children(children), name=name, **attributes)


def description(*children, version="2.0", start=None, stop=2):
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        f'<ssd:SystemStructureDescription {NAMESPACES} version="{version}" name="test">\n'
        + system("root", *children)
        + units("ssd")
        + tag("ssd:DefaultExperiment", startTime=start, stopTime=stop)
        + "</ssd:SystemStructureDescription>\n"
    )


def package(path, entries):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in entries.items():
            archive.writestr(name, content)
    return path


def define_units(entries):
    """An `edit` that gives the lag's units their definitions, and its time constant a unit."""
    defined = "".join(f'<Unit name="{name}"><BaseUnit {BASE_UNITS[name]}/></Unit>' for name in ("V", "s"))
    text = entries["modelDescription.xml"].replace(
        "<TypeDefinitions>", f"<UnitDefinitions>{defined}</UnitDefinitions><TypeDefinitions>"
    )
    entries["modelDescription.xml"] = text.replace('name="tau"', 'name="tau" unit="s"')


def write(bench, *children, **options):
    """Writes `system.ssd`, and `lag.fmu` unless there is one."""
    if not (bench.folder / "lag.fmu").exists():
        bench.fmu("lag", edit=define_units)
    (bench.folder / "system.ssd").write_text(description(*children, **options))
    return "system.ssd"


def run(bench, *children, flags=(), code=0, **options):
    return bench.command("run", write(bench, *children, **options), "--out", "out", *flags, code=code)
