"""The library's messages, with flags in place of the arguments of Python."""

import re
from argparse import ArgumentParser, Namespace

from eigenstep.config.wording import respelled

_KEY = re.compile(
    r"(?:^|(?<=: ))(?P<name>\w+)"
    r"(?:(?<=bounds)\.(?P<part>\w+)|\[(?P<species>[^\W\d]\w*)\])?(?=: )"
)
_MAX_STATE = re.compile(r"(?<![\w./'-])max_state\b(?! =)")
_PHRASES = {
    r"it to the parameters": "it with -p NAME=VALUE",
    r"(^--(?:observe|initial)\b.* uses '(\w+)', which has no value\..*)": r"\1 Or add -p \2=VALUE.",
    r"give a value for (\w+)((?:, \w+)*)\.$": r"give a value for \1\2, as in -p \1=1.",
    r"Change the start|a better start|[Ss]tart from values|from those values": r"\g<0> (-p)",
    r" Print it for its closed form, or use matrix\(size\)\.": "",
    r"log_probabilities, or solve --log": "--log",
    r"\bfirst_passage\b": "`eigenstep passage`",
}


def flags_of(command: ArgumentParser) -> dict[str, str]:
    """By the name that each has in the library."""
    flags = {each.dest: each.option_strings[-1] for each in command._actions if each.option_strings}
    elsewhere = {"method": "eigenstep solve --method"} if "initial" in flags else {}
    renamed = {"times": "forecast", "parameters": "parameter"}
    return elsewhere | {name: flags[as_] for name, as_ in renamed.items() if as_ in flags} | flags


def with_flags(message: str, options: Namespace) -> str:
    """`options.flags` has the `flags_of` the command."""
    given = vars(options)
    # These also name a rate or a parameter, so as a key they stand for a flag only if it was typed.
    others = {
        "birth",
        "death",
        *(word.split("=")[0].strip() for word in given.get("parameter", ())),
    }

    def key(found: re.Match[str]) -> str:
        flag = options.flags.get(name := found["name"])
        if not flag or (name in others and given.get(name) is None):
            return found[0]
        return " ".join(filter(None, [flag, found["part"], found["species"]]))

    message = respelled(_KEY.sub(key, message), options.flags.get)
    message = _MAX_STATE.sub(options.flags.get("max_state", "max_state"), message)
    for phrase, replacement in _PHRASES.items():
        message = re.sub(phrase, replacement, message)
    return message
