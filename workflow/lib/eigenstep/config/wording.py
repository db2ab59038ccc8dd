"""Finds the arguments that a message tells its reader to change, and says where a config has them.

The library names an argument as Python does. A message has it read as advice by putting it after
one of the verbs below, or in backticks. `cli.flags.wording` turns the same names into flags.
"""

import re
from collections.abc import Callable, Collection, Iterable

_VERBS = "[Ss]et|[Rr]aise|[Ll]ower|[Ll]eave|[Gg]ive|[Uu]se|Check|with|every one of"
_ADVICE = re.compile(
    r"(?<!\w)'[^']*'|(?<!\w)\"[^\"]*\""  # the user's own text, which is passed over
    r"|`(?P<marked>\w+)`"
    rf"|\b(?P<verb>(?:{_VERBS}) )(?P<list>\w+(?:(?:, | and )(?!(?:or|{_VERBS})\b)\w+)*)\b(?! =)"
)
_MISPLACED = re.compile(
    r"unknown (?:key|method|\w+ parameter) '(\w+)'|the column '(\w+)' is not a parameter of"
)
_NO_VALUE_IN_LAW = re.compile(r"\b(observe|initial)(\[.*\])?: .* has no value")
_NO_VALUE = re.compile("it to the parameters|give a value for")


def respelled(message: str, spell: Callable[[str], str | None]) -> str:
    """With each name in its advice as `spell` gives it. One that it does not know stays."""

    def replaced(found: re.Match[str]) -> str:
        if found["list"]:
            return found["verb"] + re.sub(r"\w+", lambda x: spell(x[0]) or x[0], found["list"])
        return (found["marked"] and spell(found["marked"])) or found[0]

    return _ADVICE.sub(replaced, message)


def placed(message: str, section: str, entry: str, models: Collection[str] = ()) -> str:
    """A message about a study, or a fit of these models, and where the keys that it names go."""
    names = ["".join(groups) for groups in _MISPLACED.findall(message)]
    respelled(message, lambda name: names.append(name) if name != "model" else None)
    is_of_law = section == "fits" and bool(_NO_VALUE_IN_LAW.search(message))
    names += ["parameters"] * (is_of_law or bool(_NO_VALUE.search(message)))
    names = [name for name in names if f"{name}: {{" not in message]  # it is spelt out already
    if not names:
        return message
    meant = (x for x in models if len(models) == 1 or f"models.{x}" in message)
    model = max(meant, key=len, default="NAME")
    homes = _homes(section, f"{section}.{entry}", model)
    if is_of_law and ".process" not in message:
        homes["parameters"] = homes["observe"]
    if "process: unknown key" in message and names[0] not in homes:
        names, homes = ["a parameter"], {"a parameter": f"{homes['parameters']}.parameters"}
    keys: dict[str, list[str]] = {}
    for name in dict.fromkeys(name for name in names if name in homes):
        keys.setdefault(homes[name], []).append(name)
    places = [f"{' and '.join(each)} under {home}" for home, each in keys.items()]
    return f"{message} In the config, put {'; '.join(places)}." if places else message


def _homes(section: str, top: str, model: str) -> dict[str, str]:
    from eigenstep.config import models  # pydantic is slow to load, and few messages need it
    from eigenstep.solvers.methods import SETTINGS

    keys: dict[str, Iterable[str]]
    if section == "fits":
        keys = {
            f".models.{model}": models.ModelConfig.model_fields,
            f".models.{model}.process": models.ProcessConfig.model_fields,
            ".data": models.DataConfig.model_fields,
            "": models.FitConfig.model_fields,
        }
    else:
        keys = {
            ".process": models.ProcessConfig.model_fields,
            ".table": models.TableConfig.model_fields,
            ".methods.METHOD": SETTINGS,
            ".methods": ["method"],
            "": models.StudyConfig.model_fields,
        }
    return {key: top + below for below, names in keys.items() for key in names}
