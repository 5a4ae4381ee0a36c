"""The sections and tokens of a file in CPLEX's LP format."""

import re
from collections.abc import Container, Iterator
from functools import cached_property
from itertools import chain, islice

from bnbsdp.formats.text import Source, quoted
from bnbsdp.util.errors import InputError

# A token that opens a section is this mark and the section's name. No other token holds a backslash.
SECTION = "\\"
END_OF_FILE = SECTION + "nothing"

_KEYWORDS = {
    "min": r"minimi[sz]e|minimum|min",
    "max": r"maximi[sz]e|maximum|max",
    "rows": r"subject\s*to|such\s+that|s\.\s?t\.?|st\.?|lazy\s+constraints(?:\s+-?\d+(?=\s*$))?",
    "cuts": r"user\s+cuts",
    "bounds": r"bounds?",
    "constraints": r"general\s+constraints?|gencons|pwl(?:obj)?",
    "binary": r"binary|binaries|bin",
    "general": r"generals?|gen|integers?|int",
    "semi": r"semi-continuous|semis?",
    "sos": r"sos[12]?",
    "scenario": r"scenario",
    "end": r"end",
}
_KEYWORD = re.compile(
    r"\s*(?:" + "|".join(f"(?P<{name}>{words})" for name, words in _KEYWORDS.items()) + r")(?=[\s:]|$)",
    re.IGNORECASE,
)
_LABEL = re.compile(r"\s*([^\s:<>=]+)\s*:(?!:)")
_TOKEN = re.compile(
    r"""
      \d*\.\d+[dD][+-]0\d                                     # Fortran's 1.5D+01; but 5d+6e is two terms
    | (?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?                    # a number
    | (?: [^\s\d.,;()/+\-*^<>=:\[\]]                          # a name or a label, which may begin with
        | \((?:,-|[^\s+\-*^<>=:]){1,255}\)                    # (1,2) or [1,2], and may have subscripts
        | \[(?:,-|[^\s+\-*^<>=:\[\]]){1,255}\] )
      (?:[^\s+\-*^<>=:\[\](,;]+|[,;](?=\S)|\[[^\s\[\]]*\]|\([^\s()]*\)|\()*+(?:\s*:)?
    | <=|=<|>=|=>|==|->|\S
    """,
    re.VERBOSE,
)
_INLINE_ROWS = re.compile(r"(?<=[\s:])(?:subject\s+to|such\s+that|s\.t\.)(?=[\s:]|$)", re.IGNORECASE)
_MULTI_OBJECTIVE = re.compile(r"\s*multi-objectives?\s*$", re.IGNORECASE)
_PULP_HEADERS = ("Generals", "Binaries")
_TYPESET = str.maketrans({"≤": "<=", "≥": ">=", "²": "^2"})
_NOT_A_NAME = frozenset("0123456789.,;()/+-*^<>=:[]" + SECTION)
_LONGEST_TITLE = 50  # lines


def is_name(token: str) -> bool:
    return (token[0] not in _NOT_A_NAME or (token[0] in "([" and len(token) > 2)) and token[-1] != ":"


def is_label(token: str) -> bool:
    return token[-1] == ":" and len(token) > 1


def is_numeral(token: str) -> bool:
    return token[-1] != ":" and (token[0].isdecimal() or (token[0] == "." and len(token) > 1))


def is_reserved(name: str) -> bool:
    """Whether a reader might take this name for a keyword or a number."""
    word = name.lower()
    first_words = ("subject", "such", "lazy", "user", "free")
    return bool(_KEYWORD.fullmatch(name)) or word in first_words or word.startswith(("inf", "nan"))


def opening_line(source: Source) -> int | None:
    """The line that opens the objective, or the rows of a model that has none.

    A title may begin with "Max" too, so a bare keyword is preferred.
    """
    first = None
    for line in islice(filter(str.strip, map(_without_comment, source.lines())), _LONGEST_TITLE):
        match = _KEYWORD.match(line)
        if match and match.lastgroup in ("min", "max"):
            if not line[match.end() :].strip(" \t:"):
                return source.line
            first = first or source.line
        elif match and match.lastgroup == "rows" and (first or not line[match.end() :].strip(" \t:")):
            return first or source.line
    return first


def _without_comment(line: str) -> str:
    return line.partition("\\")[0]


class Tokens:
    """A cursor on the file: `token` is the next one to use, and the source's `line` is its line."""

    def __init__(self, source: Source, columns: Container[str]) -> None:
        self._source, self._columns = source, columns
        self._start = opening_line(source)
        if self._start is None:
            source.line = None
            raise InputError("no line begins with Minimize or Maximize: is this an LP file?")
        self.title = ""
        self._section = self._header = ""  # the open section, and its keyword as the file spells it
        self._indented = False  # whether the section's last line was
        self._stream = chain.from_iterable(self._scan(self._start))
        self.token = ""
        self.take()

    @property
    def in_section(self) -> bool:
        return self.token[0] != SECTION

    def take(self) -> str:
        taken, self.token = self.token, next(self._stream, END_OF_FILE)
        return taken

    def accept(self, token: str) -> bool:
        return self.token == token and bool(self.take())

    def unexpected(self, expected: str) -> InputError:
        if self.token == END_OF_FILE:
            return InputError("the file stops without End: it may be truncated")
        if self.token == "->":
            return InputError("indicator constraints (->) are not supported")
        hints = {";": "; the format is CPLEX's, not lp_solve's", ",": "; a decimal point is not a comma"}
        found = quoted(self.token) if self.in_section else "a new section"
        return InputError(f"expected {expected}, not {found}{hints.get(self.token, '')}")

    def _scan(self, start: int) -> Iterator[list[str]]:
        for line in map(_without_comment, self._source.lines()):
            if self._is_comment(line):
                continue
            if (self._source.line or 0) < start:
                self.title = self.title or line.strip()
                continue
            if not line.isascii():
                line = line.translate(_TYPESET)
            if self._section in ("", "min", "max") and (rows := _INLINE_ROWS.search(line)):
                yield self._line_tokens(line[: rows.start()])
                line = line[rows.start() :]
            yield self._line_tokens(line)

    def _is_comment(self, line: str) -> bool:
        """CBC takes a slash for a comment too. After a bracket it is the / 2 of the objective."""
        text = line.lstrip()
        return not text or text.startswith(("# ", "//")) or (text[0] == "/" and self.token != "]")

    def _line_tokens(self, line: str) -> list[str]:
        tokens = []
        match = _KEYWORD.match(line)
        if match and (not self._section or self._opens_section(match)):
            self._section, self._header, self._indented = str(match.lastgroup), match[0].strip(), False
            line = line[match.end() :].lstrip().removeprefix(":")
            if self._section == "scenario":
                raise InputError("scenarios are not supported")
            if _MULTI_OBJECTIVE.match(line):
                raise InputError("several objectives, with priorities and weights, are not supported")
            tokens.append(SECTION + self._section)
        else:
            self._indented = line[:1].isspace()
        if ":" in line and (label := _LABEL.match(line)):
            line = line[label.end() :]
            tokens.append(label[1] + ":")
        return tokens + _TOKEN.findall(line)

    def _opens_section(self, match: re.Match[str]) -> bool:
        """Tell a keyword from a column or a row that is named like one."""
        word, rest = match[0].strip(), match.string[match.end() :].strip()
        indented = match.string[0].isspace()
        if not word.isalnum():
            return True
        if match.lastgroup in ("min", "max") or self.token in ("+", "-", "*"):
            return False
        if match.lastgroup == "scenario" and (self._section in ("min", "max") or word in self._columns):
            return False
        if rest == ":":
            return not indented
        if rest.startswith((":", "<", ">", "=", "*", "^")) or rest.lower() == "free":
            return False
        if rest.startswith(("+", "-")):
            return match.lastgroup in ("rows", "bounds") and not indented and word not in self._columns
        if word not in self._columns:
            return True
        if match.lastgroup == "end" and not rest:
            return self._source.line == self._last_end
        return not (indented or rest or self._is_declaration(word))

    def _is_declaration(self, word: str) -> bool:
        """Whether a column's name, alone on a line and not indented, declares it. PuLP lists them so."""
        if self._section not in ("binary", "general") or self._indented:
            return False
        if self._header in _PULP_HEADERS and word not in _PULP_HEADERS:
            return True
        raise InputError(f"{word} could be the column or open a section: indent the names of the columns")

    @cached_property
    def _last_end(self) -> int | None:
        source, place, last = self._source, self._source.line, None
        for line in map(_without_comment, source.lines()):
            if line.strip().lower() == "end":
                last = source.line
        source.line = place
        return last
