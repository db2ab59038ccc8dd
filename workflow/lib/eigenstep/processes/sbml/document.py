"""From the bytes of a file to libSBML's model, if it has only elements that are supported."""

import re
from pathlib import Path
from typing import Any
from xml.parsers import expat

from eigenstep import limits
from eigenstep.errors import InputError
from eigenstep.inputs import shown

_MATHML = "http://www.w3.org/1998/Math/MathML"
_DECLARATION = re.compile(r"\A\s*<\?xml[^>]*>")
_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w-]+)""")
_ABOUT_NOTES = {*range(10401, 10405), *range(10801, 10805)}  # libSBML's errors in annotations, too


def bytes_of(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise InputError("there is no such file. Give the path of an SBML file.")
        with path.open("rb") as file:
            raw = file.read(limits.SBML_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read it ({error.strerror}). Check the path.") from None
    if len(raw) > limits.SBML_BYTES:
        raise InputError(
            f"it is past the limit of {limits.SBML_BYTES:,} bytes. Remove its annotations, or use"
            " a smaller model."
        )
    return raw


def document_of(raw: bytes) -> Any:
    """It owns its model, so keep it for as long as that is used."""
    text = _text(raw)
    _Screen().read(text)
    try:
        import libsbml
    except ImportError:
        raise InputError(
            "reading SBML needs python-libsbml. Install it with: pip install 'eigenstep[sbml]'"
        ) from None
    # Its validators are not run: they have no limits, and those of packages open other files.
    document = libsbml.readSBMLFromString(text)
    for error in map(document.getError, range(document.getNumErrors())):
        if (error.isError() or error.isFatal()) and error.getErrorId() not in _ABOUT_NOTES:
            detail = " ".join(error.getMessage().strip().splitlines()[-1].split())[:300]
            raise InputError(
                f"line {error.getLine()} is not valid SBML ({error.getShortMessage()}):"
                f" {detail!r}. Correct it, or export the model again."
            )
    if document.getModel() is None:
        raise InputError("it has no <model>. Export the model again.")
    _refuse_unsupported(document.getModel())
    return document


def _text(raw: bytes) -> str:
    """With the only declaration that libSBML takes."""
    if raw.startswith((b"PK", b"\x1f\x8b")):
        raise InputError(
            "it is compressed, or a COMBINE archive. Unpack it, and give the XML file."
        )
    declared = _ENCODING.match(raw)
    encoding = declared[1].decode() if declared else "utf-8-sig"
    try:
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else encoding)
        text.encode()
    except (UnicodeError, LookupError):
        raise InputError(
            "it is not text in the encoding that it declares. Save it as UTF-8."
        ) from None
    return '<?xml version="1.0" encoding="UTF-8"?>' + _DECLARATION.sub("", text)


class _Screen:
    """One pass over the XML, so that libSBML sees no entity and nothing past a limit."""

    def __init__(self) -> None:
        self._depth = self._elements = self._in_formula = self._in_formulas = 0

    def read(self, text: str) -> None:
        self._parser = parser = expat.ParserCreate(namespace_separator=" ")
        parser.StartDoctypeDeclHandler = self._doctype
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        try:
            parser.Parse(text, True)
        except expat.ExpatError as error:
            raise InputError(f"it is not XML ({error}). Export the model as SBML.") from None

    def _doctype(self, *_: object) -> None:
        raise InputError("it has a <!DOCTYPE>, and entities are never read. Remove it.")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        space, _, tag = name.rpartition(" ")
        if not self._depth:
            _check_root(tag, attributes)
        self._depth += 1
        self._elements += 1
        self._in_formulas += space == _MATHML
        self._in_formula = 0 if tag == "math" else self._in_formula + (space == _MATHML)
        for count, most, what in (
            (self._depth, limits.SBML_DEPTH, "levels of nesting"),
            (self._elements, limits.SBML_ELEMENTS, "elements"),
            (len(attributes), limits.SBML_ATTRIBUTES, "attributes of an element"),
            (self._in_formula, limits.FORMULA_LENGTH, "elements in a formula"),
            (self._in_formulas, limits.SBML_MATH, "elements of MathML"),
        ):
            if count > most:
                raise InputError(
                    f"at line {self._parser.CurrentLineNumber} it passes the limit of {most:,}"
                    f" {what}. Simplify the model."
                )

    def _end(self, _: str) -> None:
        self._depth -= 1


def _check_root(tag: str, attributes: dict[str, str]) -> None:
    if tag != "sbml":
        raise InputError(f"its root element is {shown(tag)}, not 'sbml'. Export the model as SBML.")
    if (level := attributes.get("level", "").strip()) not in ("2", "3"):
        raise InputError(f"its level is {shown(level)}. Export it as SBML Level 2 or 3.")
    for name, value in attributes.items():
        if name.endswith(" required") and value.strip() in ("true", "1"):
            found = re.search(r"/(\w+)/version\d+ required$", name)
            package = found[1] if found else name.removesuffix(" required")
            fix = "Flatten the model, and export" if package == "comp" else "Export"
            raise InputError(
                f"it requires the package {shown(package)}, which is not supported. {fix} it as"
                " core SBML."
            )


def label(element: Any) -> str:
    """As messages name it, such as `reaction 'Birth'`."""
    kind = element.getElementName()
    target = element.getId() or element.getName()  # of a rule, the id is its variable
    return f"{kind} {shown(target)}" if target else f"{kind} at line {element.getLine()}"


def _refuse_unsupported(model: Any) -> None:
    for event in model.getListOfEvents():
        raise InputError(
            f"{label(event)}: events are not supported. Remove it. For a parameter that changes at"
            " a set time, use piecewise in time, or override it with a schedule."
        )
    for rule in model.getListOfRules():
        if rule.isRate():
            raise InputError(
                f"{label(rule)}: a rate rule is a differential equation, which has no stochastic"
                " meaning. Write it as reactions, or as an assignment rule in time."
            )
        if rule.isAlgebraic():
            raise InputError(
                f"{label(rule)}: algebraic rules are not supported. Solve it for one variable, and"
                " write that as an assignment rule."
            )
    for each in (model, *model.getListOfSpecies()):
        if each.isSetConversionFactor():
            raise InputError(
                f"{label(each)}: its conversionFactor {shown(each.getConversionFactor())} is not"
                " supported. Remove it, and give the changes in molecules as stoichiometries."
            )
    for reaction in model.getListOfReactions():
        if reaction.isSetFast() and reaction.getFast():
            raise InputError(
                f'{label(reaction)}: fast="true" assumes an equilibrium, and gives no propensity.'
                ' Set fast="false", and write each direction with its own rate.'
            )
        if not (reaction.isSetKineticLaw() and reaction.getKineticLaw().isSetMath()):
            raise InputError(f"{label(reaction)}: it has no kineticLaw. Give it its propensity.")
