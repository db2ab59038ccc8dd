"""The ways to write a process. The config and the command line offer each one listed here."""

from collections.abc import Callable

from eigenstep.errors import InputError
from eigenstep.processes.birth_death import BirthDeath
from eigenstep.processes.catalogue import Catalogue
from eigenstep.processes.description import Family, Form, Given, Key
from eigenstep.processes.jumps import Jumps
from eigenstep.processes.reactions import Reactions

FORMS: tuple[Form, ...] = (Catalogue(), BirthDeath(), Jumps(), Reactions())

MAX_STATE = Key("max_state", "formula", "--max-state", "N", "the highest state")
KEYS = (*(key for form in FORMS for key in form.keys), MAX_STATE)


def described(given: Given, spelt: Callable[[Key], str] = lambda key: key.name) -> Family:
    """From the keys of exactly one form. Messages name a key as it is `spelt` for the user."""
    present = [key for key in KEYS if key.name in given and key != MAX_STATE]
    for form in FORMS:
        if set(form.keys) == set(present):
            if MAX_STATE.name in given and not form.takes_max_state:
                raise InputError(
                    f"{spelt(MAX_STATE)} does not go with {spelt(form.keys[0])}. Write out the"
                    " rates instead."
                )
            return form.described(given)
    for form in FORMS:
        if present and set(present) < set(form.keys):
            missing = [spelt(key) for key in form.keys if key not in present]
            raise InputError(f"{spelt(present[0])} needs {' and '.join(missing)} too. Add it.")
    ways = ", or ".join(" and ".join(map(spelt, form.keys)) for form in FORMS)
    given_now = (
        f"{' and '.join(map(spelt, present))} are given" if present else "no rates are given"
    )
    raise InputError(f"{given_now}. Give {ways}.")
