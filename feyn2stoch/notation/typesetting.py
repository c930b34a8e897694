"""Symbols, numbers and users' names, for the terminal and for LaTeX. A name always stays text."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache

from feyn2stoch.notation.text import with_carets
from feyn2stoch.theory.names import moving_field, plain_field

_SUPERSCRIPTS = str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")
_SYMBOL = re.compile(r"(phi|xi|[A-Za-z])(?:_?([0-9]+)|_(.+?))?(?:__([0-9]+))?")
_ESCAPES = {
    **{character: "\\" + character for character in "#%&"},
    **{character: rf"\texttt{{\char{ord(character)}}}" for character in '\\{}$_^~<>|"`'},
}
_ACCENTS = {
    "\u0300": "`",
    "\u0301": "'",
    "\u0302": "^",
    "\u0303": "~",
    "\u0308": '"',
    "\u030c": "v",
}
_SIGNS = {"⟨": r"\langle", "⟩": r"\rangle", "×": r"\times", "→": r"\to", "…": r"\dots", "−": "-"}
_SIGNS["ε"] = r"\varepsilon"  # in our sentences it is the distance from the critical dimension
GREEK = dict(
    zip(
        "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
        "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega".split(),
        "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ",
    )
)
LETTERS = GREEK | dict(
    zip(
        "varphi varepsilon vartheta varrho varkappa varsigma varpi Upsilon hbar hslash ell".split(),
        "ϕϵϑϱϰςϖΥℏℏℓ",
    )
)
"""All that have a command in LaTeX."""

_NAME_OF_LETTER = {letter: name for name, letter in GREEK.items()}
_IN_AMSSYMB = {"varkappa": "kappa", "hslash": "hbar"}  # each with the letter that stands in for it
_NAMED_ACCENTS = {name: name for name in ("hat", "tilde", "check", "bar", "dot", "ddot", "dddot")}
_NAMED_ACCENTS["cal"] = "mathcal"
_IN_A_QUANTITY = re.compile(
    r"log Z|, connected$|iW|δ|\^(?P<power>[0-9]+)|"
    r"(?P<letter>[A-Za-zΑ-ω])(?P<rest>[A-Za-z0-9_]*)"
    r"(?P<star>\*(?=[ ⟩\],^]|\([-0-9t]))?(?P<primes>′*)|."
)
_SIGNS_IN_QUANTITIES = {
    **{"log Z": r"\log Z", ", connected": r"_{\mathrm{c}}", "iW": "iW", "δ": r"\delta"},
    **{"⟨": r"\langle", "⟩": r"\rangle", "∂": r"\partial", "∇": r"\nabla"},
    **{"[": "_{", "]": "}", " ": r"\,", "*": r"\,"},
}


def superscript(number: object) -> str:
    return str(number).translate(_SUPERSCRIPTS)


def latex_fraction(number: Fraction | int) -> str:
    if number.denominator == 1:
        return str(number)
    sign = "-" if number < 0 else ""
    return sign + rf"\frac{{{abs(number.numerator)}}}{{{number.denominator}}}"


def latex_text(text: str) -> str:
    r"""Escape any text for pdflatex with no package. A character that it lacks shows its code.

    >>> print(latex_text("50% é"))
    50\% \'{e}
    """
    written: list[str] = []
    for character in unicodedata.normalize("NFD", text):
        if character in _ACCENTS and written:
            written[-1] = rf"\{_ACCENTS[character]}{{{written[-1]}}}"
        elif character in _NAME_OF_LETTER:
            written.append(rf"\ensuremath{{\{_NAME_OF_LETTER[character]}}}")
        elif character.isascii():
            written.append(_ESCAPES.get(character, character))
        else:
            written.append(f"U+{ord(character):04X}")
    return "".join(written)


def latex_prose(text: str) -> str:
    r"""Escape one of our own sentences, which may hold symbols.

    >>> print(latex_prose("g² → 50%"))
    g\ensuremath{^{2}} \ensuremath{\to} 50\%
    """
    parts = re.split(rf"(\^[0-9]+|[{''.join(_SIGNS)}])", with_carets(text))
    for i, part in enumerate(parts):
        if i % 2:
            parts[i] = rf"\ensuremath{{{_SIGNS.get(part) or f'^{{{part[1:]}}}'}}}"
        else:
            parts[i] = latex_text(part.replace("–", "--"))
    return "".join(parts)


@lru_cache(maxsize=4096)
def latex_symbol(name: str) -> str:
    """
    >>> latex_symbol("z12"), latex_symbol("z1__2"), latex_symbol("z_in")
    ('z_{12}', 'z_1^2', 'z_{\\\\text{in}}')
    """
    if not (match := _SYMBOL.fullmatch(name)):
        return name if name.isascii() and name.isdigit() else rf"\text{{{latex_text(name)}}}"
    stem, number, word, upper = match.groups()
    lower = number or (word and rf"\text{{{latex_text(word)}}}")
    scripts = (
        mark + (script if len(script) == 1 else f"{{{script}}}")
        for mark, script in (("_", lower), ("^", upper))
        if script
    )
    letter = f"\\{stem}" if stem in GREEK else stem
    return letter + "".join(scripts)


def field_text(name: str) -> str:
    """
    >>> field_text("phi1"), field_text("conj(psi)")
    ('φ1', 'ψ*')
    """
    text = re.sub("^[A-Za-z]+", lambda word: GREEK.get(word[0], word[0]), plain_field(name))
    text = re.sub("_(d+)ot$", lambda dots: "′" * len(dots[1]), text)
    return text if name == plain_field(name) else f"{text}*"


def field_latex(name: str) -> str:
    name = moving_field(name)
    latex = symbol_latex(plain_field(name), conjugate=name != plain_field(name))
    return latex if latex.endswith("}") else f"{{{latex}}}"


@lru_cache(maxsize=4096)
def symbol_latex(name: str, *, conjugate: bool = False) -> str:
    r"""Any name of the user's. It needs no package but amsmath.

    >>> print(symbol_latex("g_hat_1"), symbol_latex("lambda2"), symbol_latex("D_eff"))
    \hat{g}_{1} \lambda_{2} D_{\mathrm{eff}}
    """
    if name != plain_field(name):
        return symbol_latex(plain_field(name), conjugate=True)
    if not (parts := re.fullmatch("([A-Za-z]+)([0-9A-Za-z]*)((?:_[0-9A-Za-z]+)*)", name)):
        return _letter_latex(_NAME_OF_LETTER.get(name, name))
    letter, subscripts = _letter_latex(parts[1]), []
    for word in filter(None, [parts[2], *parts[3].split("_")]):
        if word in _NAMED_ACCENTS and (word != "cal" or re.fullmatch("[A-Z]", letter)):
            letter = rf"\{_NAMED_ACCENTS[word]}{{{letter}}}"
        else:
            subscripts.append(word if word.isdecimal() else _letter_latex(word))
    letter = rf"\bar{{{letter}}}" if conjugate else letter
    return f"{letter}_{{{' '.join(subscripts)}}}" if subscripts else letter


def _letter_latex(word: str) -> str:
    if word in _IN_AMSSYMB:
        return rf"{{\ifdefined\{word}\{word}\else\underline{{\{_IN_AMSSYMB[word]}}}\fi}}"
    if word in LETTERS or word in ("perp", "parallel", "infty"):
        return f"\\{word}"
    if re.fullmatch("[A-Za-z0-9]+", word):
        return word if len(word) == 1 else rf"\mathrm{{{word}}}"
    return rf"\text{{{latex_text(word)}}}"


def math_label(name: str) -> str | None:
    """The LaTeX of a vertex name that is a letter with a number, such as z1. Others are text."""
    return latex_symbol(name) if re.fullmatch("[A-Za-z][0-9]*|[0-9]+", name) else None


def write_correlation(
    places: Sequence[object], fields: Sequence[str] = (), usual: str = "φ"
) -> str:
    """
    >>> write_correlation([0, 0]), write_correlation([0, 1], ["φ", "χ"])
    ('⟨φ(0)²⟩', '⟨φ(0) χ(1)⟩')
    """
    legs = [f"{field}({place})" for field, place in zip(fields or [usual] * len(places), places)]
    if len(set(legs)) == 1 and len(legs) > 1:
        return f"⟨{legs[0]}{superscript(len(legs))}⟩"
    return f"⟨{' '.join(legs)}⟩"


def write_moment(fields: Sequence[str]) -> str:
    """
    >>> write_moment(["φ", "χ", "φ"])
    '⟨φ² χ⟩'
    """
    powers = Counter(fields).items()
    return f"⟨{' '.join(f + superscript(n) if n > 1 else f for f, n in powers)}⟩"


def quantity_latex(quantity: str) -> str:
    r"""What a series computes, from the way that it is named in text.

    >>> print(quantity_latex("⟨φ1(0)² ψ*(1)⟩, connected"), quantity_latex("R[x,y](W)"))
    \langle{\phi_{1}}(0)^{2}\,{{\psi}^*}(1)\rangle_{\mathrm{c}} {R}_{{x},{y}}({W})
    """
    text = with_carets(quantity).replace("**", "^")
    if re.search(r"[\\{}]|\^[^0-9]|[0-9]\^[0-9]+\^", text):  # an observable, as it was typed
        return r"\langle\mathcal{O}\rangle"
    latex = ""
    for token in _IN_A_QUANTITY.finditer(text):
        if token["letter"]:
            name = _NAME_OF_LETTER.get(token["letter"], token["letter"]) + token["rest"]
            marks = "^*" * bool(token["star"]) + "'" * len(token["primes"])
            latex += (
                f"{{{{{symbol_latex(name)}}}{marks}}}" if marks else f"{{{symbol_latex(name)}}}"
            )
        elif token["power"]:
            latex += f"^{{{token['power']}}}"
        elif re.fullmatch("[0-9.,;+/()|=-]", token[0]):
            latex += token[0]
        else:
            latex += _SIGNS_IN_QUANTITIES.get(token[0]) or rf"\text{{{latex_text(token[0])}}}"
    return latex
