"""Explaining why a scenario is not valid TOML or JSON, and how to write what was meant."""

from __future__ import annotations

import json
import re
import unicodedata

from sourcesim.errors import ScenarioError

MAX_DEPTH = 32

_STRING_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]|\\.|"(?!""))*+(?:"{3,5})?'
    r"|'''(?:[^']|'(?!''))*+(?:'{3,5})?"
    r'|"(?:[^"\\\n]|\\.)*+"?'
    r"|'[^'\n]*+'?"
    r"|#[^\n]*+",
    re.DOTALL,
)
_DEEP_KEY = re.compile(rf"(?:\.[\w \t-]*+){{{MAX_DEPTH}}}")
_NUMBER = re.compile(
    r"(?P<sign>[-+]?)(?P<before>[^\w\s.,'+-]|[A-Za-z]{1,3}[$ ])?\s*(?P<inner_sign>-?)"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?\.?)\s*(?P<after>(?![eE][-+]?\d)(?![-+*/x] ?\d)[^\d\s=].*)?"
)
_MULTIPLES = {"k": 1e3, "K": 1e3, "thousand": 1e3, "million": 1e6}
_LOOKALIKES = str.maketrans({"−": "-", "–": "-", "’": "'", "\u00a0": " ", "\u202f": " "})
_LONGEST_SHOWN = 60


def too_deep(origin: str | None, key: str | None = None) -> ScenarioError:
    return ScenarioError(
        f"is nested past the limit of {MAX_DEPTH} levels",
        key=key,
        fix="no key lies that deep, so look for a stray bracket or dot",
        origin=origin,
    )


def require_shallow_keys(toml: str, origin: str | None) -> None:
    """tomllib takes memory by the square of a dotted key's length, so this comes first."""
    if _DEEP_KEY.search(_STRING_OR_COMMENT.sub("", toml)):
        raise too_deep(origin)


def number_fix(written: str) -> str | None:
    """How to write a number that has a separator, a unit or a symbol. None if it is no number."""
    text = written.translate(_LOOKALIKES).strip()
    if len(text) > _LONGEST_SHOWN:
        return None
    if (parts := re.fullmatch(r"(\d+) ?/ ?(\d+)", text)) and int(parts[2]):
        return f"write {int(parts[1]) / int(parts[2]):.6g}, as a decimal"
    if not (found := _NUMBER.fullmatch(text)) or not (readings := _readings(found["digits"])):
        return None
    sign = -1 if "-" in (found["sign"], found["inner_sign"]) else 1
    after = found["after"] or ""
    if after.startswith("%"):
        return f"write {sign * readings[-1] / 100:.12g}, as a share of 1"
    scale = _MULTIPLES.get(after, 1)
    first, *others = (f"{sign * scale * reading:.15g}" for reading in readings)
    if after and scale == 1:
        reason = "without the unit"
    elif found["before"]:
        reason = "without the currency"
    else:
        reason = "in plain digits"
    alternative = f" (or {others[0]}, if the comma is a decimal mark)" if others else ""
    return f"write {first}, {reason}{alternative}"


def _readings(digits: str) -> list[float]:
    """What the digits may mean, the likeliest first."""
    if re.fullmatch(r"\d*\.?\d*", digits):
        return [float(digits)]
    readings = []
    grouped = re.fullmatch(r"([1-9]\d{0,2}([,.' ])(?:\d{2,3}\2)*\d{3})(?:(?!\2)[.,](\d+))?", digits)
    if grouped:
        readings.append(float(f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}"))
    if re.fullmatch(r"\d*,\d+", digits):
        readings.append(float(digits.replace(",", ".")))
    return readings


def syntax_error(text: str, error: ValueError, is_json: bool, origin: str) -> ScenarioError:
    """The parser's error, with the line that it points to and the cause where one is known."""
    invalid = f"not valid {'JSON' if is_json else 'TOML'}"
    message = str(error)
    if "integer string conversion" in message:
        return ScenarioError(f"{invalid}: a number has thousands of digits", origin=origin)
    lines = text.rstrip("\n").split("\n")
    if place := re.search(r"line (\d+),? column (\d+)", message):
        number, column = min(int(place[1]), len(lines)), int(place[2])
    elif "end of document" in message:
        number, column = len(lines), len(lines[-1]) + 1
    else:
        return ScenarioError(f"{invalid}: {message}", origin=origin)
    line = lines[number - 1]
    # JSON often comes on one line, so only the neighbourhood of the fault is looked at.
    start = max(column - 200, 0)
    near = line[start : column + 200]
    fix = _line_fix(near, message, is_json) or _value_fix(near, column - 1 - start, is_json)
    shown = _without_comment(line[max(column - _LONGEST_SHOWN, 0) : column + 20]).strip()
    cause = re.sub(r" \(at .*\)$|: line \d+ column .*$", "", message)[:100]
    problem = f"line {number} is {invalid}: {shown}"
    return ScenarioError(problem if fix else f"{problem} ({cause})", fix=fix, origin=origin)


def _without_comment(line: str) -> str:
    return _STRING_OR_COMMENT.sub(lambda found: "" if found[0][0] == "#" else found[0], line)


def _line_fix(line: str, message: str, is_json: bool) -> str | None:
    """The cure for a slip in the shape of a line."""
    bare = _STRING_OR_COMMENT.sub("", line)
    if re.search("[“”„‘]", bare):
        return 'use straight quotes (")'
    if "\\" in line and re.search("escape|hex value", message, re.IGNORECASE):
        return "write paths with / instead of \\"
    for letter in bare:
        if letter not in " \t\u00a0\u202f" and unicodedata.category(letter) in ("Zs", "Cf"):
            return f"retype the line, which holds a {unicodedata.name(letter).lower()}"
    # Between digits it separates thousands, which has its own cure.
    if re.search(r"(?<!\d)[\u00a0\u202f]", bare):
        return "retype the line, which holds a no-break space"
    if bare.lstrip().startswith("```"):
        return "remove the lines of backticks, which came with the copy"
    if is_json:
        if re.search(r"//|/\*", bare) or line.lstrip().startswith("#"):
            return "JSON has no comments, so remove it"
        if re.search(r"^\s*[}\]]|,\s*[}\]]", bare) and re.search(
            "property name|value|trailing", message
        ):
            return "remove the comma before the closing bracket"
        return None
    if "twice" in message:
        return "this table is already above, so merge the two; a list of tables takes [[ ]]"
    if "overwrite" in message:
        return "this key is already set above, so keep one"
    if re.match(r"\s*(//|;|%)", bare):
        return "start a comment with #"
    if re.match(r"\s*[\w.-]+\s*:", bare):
        return "write = between a key and its value"
    if spaced := re.match(r"\s*([A-Za-z]+(?: [A-Za-z]+)+)\s*=", bare):
        return f"write the key as {spaced[1].replace(' ', '_')}"
    return None


def _value_fix(line: str, column: int, is_json: bool) -> str | None:
    """The cure for a slip in the value at or before a column."""
    equals = ":" if is_json else "="
    start = line.rfind(equals, 0, column + 1)
    if start < 0:
        return None
    value = line[start + 1 :]
    if not value.lstrip().startswith(('"', "'")):
        value = value.partition("#")[0]
    # The value ends where its table does, or where the next key starts.
    value = re.split(rf'\}}|,\s*"?[A-Za-z_][\w.]*"?\s*{equals}', value)[0].strip()
    if not value:
        return "give the key a value, or remove it"
    if value[0] in "\"'":
        return "close the quote" if value.count(value[0]) == 1 else None
    if value[0] == "[":
        return _list_fix(value, column - line.index("[", start))
    if value[-1] in ",;" and _is_valid(value[:-1]):
        return f"remove the {value[-1]} after it"
    if _is_valid(value) or value[0] == "{":
        return None
    if (word := value.lower()) in ("true", "false", "yes", "no"):
        return f"write {'true' if word in ('true', 'yes') else 'false'}"
    if re.fullmatch(r"\d{1,4}[-/.]\d{1,2}([-/.]\d{1,4})?", value) and re.search(r"\d{4}", value):
        return f'put a date in quotes: "{value}"'
    if fix := number_fix(value.rstrip(",")):
        return fix
    if len(items := value.split(", ")) > 1 and all(map(_is_valid, items)):
        return f"put a list in brackets: [{value}]"
    if value[0].isalpha():
        return f'put text in quotes: "{value.rstrip(",")[:_LONGEST_SHOWN]}"'
    return "write one number, and no formula" if re.search(r"\d\s*[-+*/x]\s*\d", value) else None


def _list_fix(value: str, column: int) -> str | None:
    start = 0
    for item in re.split(r"(, |[\[\]])", value):
        start += len(item)
        if start > column and item.strip(", []") and not _is_valid(item.rstrip(",")):
            if item.strip()[0].isalpha():
                return f'put text in quotes: "{item.strip()}"'
            return number_fix(item)
    return None


def _is_valid(value: str) -> bool:
    try:
        json.loads(value)
    except (ValueError, RecursionError):
        return False
    return True
