"""The ways to write a process. The config and the command line offer each one listed here."""

from collections.abc import Callable

from eigenstep.errors import InputError
from eigenstep.processes.birth_death import BirthDeath
from eigenstep.processes.catalogue import Catalogue
from eigenstep.processes.description import Description, Form, Given, Key
from eigenstep.processes.jumps import Jumps
from eigenstep.processes.reactions import Reactions

FORMS: tuple[Form, ...] = (Catalogue(), BirthDeath(), Jumps(), Reactions())

MAX_STATE = Key("max_state", "formula", "--max-state", "N", "the highest state")
KEYS = (*(key for form in FORMS for key in form.keys), MAX_STATE)


def described(given: Given, spelt: Callable[[Key], str] = lambda key: key.name) -> Description:
    """From the keys of exactly one form. Messages name a key as it is `spelt` for the user."""
    present = [key for key in KEYS if key.name in given and key != MAX_STATE]
    for form in FORMS:
        if set(form.keys) == set(present):
            if MAX_STATE.name in given and not form.takes_max_state:
                raise InputError(
                    f"{spelt(MAX_STATE)} does not go with {spelt(form.keys[0])}. Write out the"
                    " rates instead."
                )
            return Description(form, form.normalised(given))
    ways = ("both " * (len(form.keys) > 1) + " and ".join(map(spelt, form.keys)) for form in FORMS)
    raise InputError(
        f"the process has {' and '.join(map(spelt, present)) or 'no rates'}. Give"
        f" {', or '.join(ways)}."
    )
