"""Compares two versions of a command by the short help that clap prints."""

import re

from native import run

FLAG = re.compile(r"(?:(?P<short>-\w)(?:, )?)?(?P<long>--[\w-]+)?(?P<value>.*?)(?P<repeats>\.\.\.)?")
ANY_VALUE = "takes any value"


def entries(page):
    """Each indented line of a page, as its heading, its first column and its description."""
    heading = None
    # A long first column pushes the descriptions to lines of their own, which are indented further.
    for line in re.sub(r"\n {8,}", "  ", page).splitlines():
        if line.startswith("  "):
            name, _, description = line.strip().partition("  ")
            yield heading, name, description
        elif line:
            heading = line.partition(":")[0]


def pages(binary, *command):
    """The help of a command and of all those below it, by name."""
    page = run(binary, *command, "-h", check=True).stdout
    found = {" ".join(["hybridge", *command]): page}
    for heading, name, _ in entries(page):
        if heading == "Commands" and name != "help":
            found |= pages(binary, *command, name)
    return found


def value_facts(description):
    listed = re.search(r"\[possible values: (.*?)\]", description)
    yield from ([f"takes {value}" for value in listed[1].split(", ")] if listed else [ANY_VALUE])
    # A default of several bare words is prose, which may be reworded.
    if default := re.search(r'\[default: ("[^"]*"|[^ \]]+)\]', description):
        yield f"has the default {default[1]}"


def flag_facts(flag, description):
    if flag["repeats"]:
        yield "may be repeated"
    if not flag["value"]:
        # Even an optional value would be a break: it would swallow the argument after the flag.
        yield "is a switch"
        return
    yield "takes a value"
    if "[" in flag["value"]:
        yield "needs no value"
    yield from value_facts(description)


def offers(page):
    """What a script can rely on, as pairs of a subject and a fact."""
    found, position = set(), 0
    for heading, name, description in entries(page):
        if heading == "Arguments":
            position += 1
            facts = [
                "exists",
                *value_facts(description),
                *(["may be repeated"] if name.endswith("...") else []),
            ]
            found |= {(f"argument {position}", fact) for fact in facts}
        elif name.startswith("-"):
            flag = FLAG.fullmatch(name)
            for spelling in filter(None, flag.group("short", "long")):
                found |= {(spelling, fact) for fact in flag_facts(flag, description)}
        elif heading in ("Commands", "Examples"):
            found.add((name.split()[0], "exists"))
    return found


def demands(page):
    """What a command line must have. Each demand is a set of alternatives."""
    usage = re.search(r"^Usage: (.*)", page, flags=re.MULTILINE)[1]
    usage = re.sub(r"(--[\w-]+) <[^>]*>", r"\1", usage)
    found, position = [], 0
    for word in usage.split():
        if flags := re.findall(r"--[\w-]+", word):
            found.append(set(flags))
        elif word.startswith("<"):
            position += 1
            found.append({f"argument {position}"})
    return found


def breaks(released, today):
    """What a script that worked with the pages `released` may miss in the pages `today`."""
    found = []
    for command, page in released.items():
        if command not in today:
            found.append(f"{command} is gone")
            continue
        offered = offers(today[command])
        for subject, fact in sorted(offers(page) - offered):
            if not (fact.startswith("takes ") and (subject, ANY_VALUE) in offered):
                found.append(f"{command}: no longer true: {subject} {fact}")
        for demand in demands(today[command]):
            if not any(old <= demand for old in demands(page)):
                found.append(f"{command} now needs {' or '.join(sorted(demand))}")
    return found
