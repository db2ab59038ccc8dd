"""What each id of a model stands for: a formula in the counts, the parameters and time.

In the file, a species means its concentration unless it has `hasOnlySubstanceUnits`. In our
formulas its name always means its amount.
"""

import contextlib
import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from eigenstep import limits
from eigenstep.errors import InputError
from eigenstep.inputs import shown, suggestion
from eigenstep.processes.formulas.tree import Tree, variables
from eigenstep.processes.sbml.document import label
from eigenstep.processes.sbml.mathml import CLOCK, Math, substituted, text_of

_LONGEST_NAME = 40  # as for any parameter
_QUANTITIES = ("compartment", "species", "parameter")


def references(reaction: Any) -> list[tuple[Any, int]]:
    """Its reactants with -1, and its products with +1."""
    sides = (reaction.getListOfReactants(), -1), (reaction.getListOfProducts(), +1)
    return [(each, sign) for side, sign in sides for each in side]


class Symbols:
    """Ask for each `stoichiometry` first, and then call `name_all` with the species that change."""

    def __init__(self, model: Any) -> None:
        self._model, self._math = model, Math(model)
        self.elements = _by_id(model)
        self.rules = self._formulas(model.getListOfRules())
        self._assignments = self._formulas(model.getListOfInitialAssignments())
        self._laws = {
            each.getId(): self._math.tree(each.getKineticLaw(), label(each))
            for each in model.getListOfReactions()
        }
        self.names: dict[str, str] = {}  # ours, by id
        self.defaults: dict[str, float] = {}  # by our names
        self.aliases: dict[str, str] = {}  # our names of parameters, by ids that mean only one
        self._given: dict[str, Tree] = {}  # by id, what the attributes of the element say
        self._locals: dict[str, dict[str, Tree]] = {}  # by reaction
        self._changing: Collection[str] = ()
        self._taken: set[str] = set()
        self._known: dict[tuple[str, bool], Tree] = {}
        self._open: list[tuple[str, bool]] = []

    def _formulas(self, elements: Any) -> dict[str, Tree]:
        found = {}
        for each in elements:
            if (target := each.getId()) in found or target not in self.elements:
                problem = "has two of them" if target in found else "is not defined"
                raise InputError(f"{label(each)}: its variable {problem}. Remove it.")
            found[target] = self._math.tree(each, label(each))
        return found

    def stoichiometry(self, reference: Any, key: str) -> Tree:
        """As it is written, which need not be a number."""
        if reference.isSetStoichiometryMath():
            return self._math.tree(reference.getStoichiometryMath(), key)
        formulas = self._assignments | self.rules
        return formulas.get(reference.getId(), float(reference.getStoichiometry()))

    def name_all(self, changing: Collection[str]) -> None:
        """Ids are kept, except where one of ours has the name."""
        self._changing, self._taken = changing, set(self.elements)
        formulas = [*self.rules.values(), *self._assignments.values(), *self._laws.values()]
        reserved = {"n"} if len(changing) == 1 else set()
        if any(CLOCK in variables(tree) for tree in formulas):
            reserved.add("t")
        for sid, element in self.elements.items():
            clashes = sid in (("t", "pi", "series") if sid in changing else reserved)
            is_usable = not clashes and len(sid) <= _LONGEST_NAME
            self.names[sid] = sid if is_usable else self._new_name(sid)
            if (
                element.getElementName() in _QUANTITIES
                and sid not in self._assignments | self.rules
            ):
                self._read_value(sid, element)
        self._read_locals()

    def _new_name(self, wish: str) -> str:
        name, count = wish[:_LONGEST_NAME], 0
        while name in self._taken:
            ending = f"_{count + 1}" if count else "_"
            name, count = wish[: _LONGEST_NAME - len(ending)] + ending, count + 1
        self._taken.add(name)
        return name

    def _read_value(self, sid: str, element: Any) -> None:
        name, kind = self.names[sid], element.getElementName()
        attribute = {"compartment": "Size", "parameter": "Value"}.get(kind, "InitialAmount")
        if kind == "species" and element.isSetInitialConcentration():
            attribute, name = "InitialConcentration", self._new_name(f"{sid}_concentration")
        value = getattr(element, f"get{attribute}")()
        if getattr(element, f"isSet{attribute}")() and math.isfinite(value):
            self._given[sid] = value if sid in self._changing else name
            if sid not in self._changing:
                self.defaults[name] = value
                if name == self.names[sid] != sid:
                    self.aliases[sid] = name

    def _read_locals(self) -> None:
        found = [
            (reaction, each)
            for reaction in self._model.getListOfReactions()
            for each in reaction.getKineticLaw().getListOfParameters()
        ]
        uses = Counter(each.getId() for _, each in found)
        for reaction, each in found:
            own, sid = self._locals.setdefault(reaction.getId(), {}), each.getId()
            if sid in own or not (each.isSetValue() and math.isfinite(each.getValue())):
                raise InputError(
                    f"{label(reaction)}: its {label(each)} needs one finite value. Give it that."
                )
            stem = reaction.getId()[: max(_LONGEST_NAME - len(sid) - 1, 8)]
            own[sid] = name = self._new_name(f"{stem}_{sid}")
            self.defaults[name] = each.getValue()
            if uses[sid] == 1 and sid not in self.elements:
                self.aliases[sid] = name

    def value(self, sid: str, at_start: bool = False) -> Tree:
        """What the id means in the file's formulas."""
        if (entry := (sid, at_start)) not in self._known:
            if entry in self._open or len(self._open) > limits.FORMULA_DEPTH:
                raise InputError(
                    f"{label(self.elements[sid])}: its value depends on itself, or on a chain of"
                    f" more than {limits.FORMULA_DEPTH} others. Simplify the rules and assignments."
                )
            self._open.append(entry)
            try:
                self._known[entry] = self._value(sid, at_start)
            finally:
                self._open.pop()
        return self._known[entry]

    def _value(self, sid: str, at_start: bool) -> Tree:
        element = self.elements[sid]
        kind = element.getElementName()
        if sid in self.rules:
            return self._resolved(self.rules[sid], f"assignmentRule {shown(sid)}", at_start, {})
        if kind == "reaction":
            own = self._locals.get(sid, {})
            return self._resolved(self._laws[sid], label(element), at_start, own)
        if sid in self._assignments and (at_start or kind != "species"):
            key = f"initialAssignment {shown(sid)}"
            return self._resolved(self._assignments[sid], key, True, {})
        if kind == "species":
            amount = self.amount(sid, at_start)
            if self.is_amount(sid):
                return amount
            size = self._size(sid, at_start)
            is_scaled = isinstance(amount, tuple) and amount[::2] == ("multiply", size)
            return amount[1] if is_scaled else ("divide", amount, size)  # type: ignore[index]
        if kind == "speciesReference":
            key = label(element)
            return self._resolved(self.stoichiometry(element, key), key, at_start, {})
        return self._attribute(sid)

    def _attribute(self, sid: str) -> Tree:
        if sid not in self._given:
            element = self.elements[sid]
            what = {"compartment": "size", "species": "initialAmount"}.get(
                element.getElementName(), "value"
            )
            raise InputError(f"{label(element)}: it has no finite {what}. Give it one in the file.")
        return self._given[sid]

    def _resolved(self, tree: Tree, key: str, at_start: bool, own: Mapping[str, Tree]) -> Tree:
        values = {CLOCK: 0.0 if at_start else "t", **own}
        for sid in sorted(variables(tree) - values.keys()):
            if sid not in self.elements:
                raise InputError(
                    f"{key}: it uses {shown(sid)}, which the file does not define."
                    f"{suggestion(sid, self.elements)} Define it."
                )
            values[sid] = self.value(sid, at_start)
        try:
            return substituted(tree, values)
        except InputError as error:
            raise InputError(f"{key}: {error}") from None

    def is_amount(self, sid: str) -> bool:
        """Whether the file's formulas mean the amount of this species, not its concentration."""
        if self.elements[sid].getHasOnlySubstanceUnits():
            return True
        return bool(self._compartment(sid).getSpatialDimensionsAsDouble() == 0)

    def _compartment(self, sid: str) -> Any:
        found = self._model.getCompartment(self.elements[sid].getCompartment())
        if found is None:
            raise InputError(f"species {shown(sid)}: its compartment is not defined. Define it.")
        return found

    def _size(self, sid: str, at_start: bool) -> Tree:
        return self.value(self._compartment(sid).getId(), at_start)

    def amount(self, sid: str, at_start: bool = False) -> Tree:
        """Of a species."""
        if sid in self._changing and not at_start:
            return self.names[sid]
        at_start |= sid not in self.rules
        if sid in self.rules or sid in self._assignments:
            found, is_amount = self.value(sid, at_start), self.is_amount(sid)
        else:
            found = self._attribute(sid)
            is_amount = not self.elements[sid].isSetInitialConcentration()
        return (
            found if is_amount or found == 0.0 else ("multiply", found, self._size(sid, at_start))
        )

    def definitions(self) -> Iterator[tuple[str, str]]:
        """Our names that are neither counts nor parameters, each with its formula if it has one."""
        for sid, element in self.elements.items():
            name, kind = self.names[sid], element.getElementName()
            if sid not in self._changing and name not in self.defaults:
                with contextlib.suppress(InputError):
                    tree = self.amount(sid) if kind == "species" else self.value(sid)
                    yield name, text_of(tree, label(element))


def _by_id(model: Any) -> dict[str, Any]:
    reactions = list(model.getListOfReactions())
    elements = [
        *model.getListOfCompartments(),
        *model.getListOfSpecies(),
        *model.getListOfParameters(),
        *reactions,
        *(each for reaction in reactions for each, _ in references(reaction) if each.isSetId()),
    ]
    count = len(elements) + sum(each.getKineticLaw().getNumParameters() for each in reactions)
    if count > limits.SBML_IDS:
        raise InputError(
            f"it defines {count:,} ids, past the limit of {limits.SBML_IDS:,}. Use a smaller model."
        )
    found: dict[str, Any] = {}
    for each in elements:
        if found.setdefault(each.getId(), each) is not each:
            raise InputError(f"{label(each)}: another element has the same id. Rename one.")
    return found
