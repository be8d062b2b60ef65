# SPDX-License-Identifier: GPL-3.0-or-later
"""Text as cells and numbers, in the encodings and spellings in which programs and people write."""

from __future__ import annotations

import codecs
import csv
import re
import unicodedata


def decoded(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    else:
        encoding = "utf-8"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:  # only a title can need a code page, so any will do
        text = data.decode("cp1252", "replace")
    text = text.rstrip("\x1a\0")
    if re.search("[\0-\x08\x0e-\x1f]", text):
        raise ValueError("it is not text, and not a .npy or .mat file")
    text = unicodedata.normalize("NFKC", text)  # wide digits, and spaces that do not break
    return re.sub("[\ufeff\u200b]", "", re.sub("[\u2212\u2013]", "-", text))


def is_comment(text: str) -> bool:
    """A spreadsheet's errors, such as #N/A, are not comments."""
    return bool(re.match(r"\s*(#(?![A-Z/0]+[!?]|N/A|###)|%|//|```)", text))


def delimiter_of(texts: list[str]) -> str:
    """That of the lines that hold only numbers. A space stands for any run of blanks."""
    plain = (re.sub('"[^"]*"', "0", text.partition("#")[0]).strip() for text in texts)
    numeric = [t for t in plain if re.fullmatch(r"[\d\s.,;|()\[\]+*eij-]+", t, re.I)]
    sample = "\n".join(numeric or texts)
    for delimiter in ";\t|":
        if delimiter in sample:
            return delimiter
    spaced_decimal_commas = re.search(r"\d,\d+(e[-+]?\d+)? +[-+]?\d+,\d", sample, re.I)
    if "," in sample and not spaced_decimal_commas:
        return ","
    # One column of a table whose other cells are empty, such as 0.5;
    return next((d for d in ";\t" if numeric and any(d in text for text in texts)), " ")


def split_cells(text: str, delimiter: str) -> list[str]:
    if not is_comment(text):
        text = re.sub(r"(?<=[\dij)])\s+[#%]\s.*", "", text)  # a comment after the numbers
    if delimiter == " ":
        text = re.sub(r"(?<=[\d.])\s*([-+])\s*(?=[\d.]+(?:[eE][-+]?\d+)?[ij])", r"\1", text)
        text = " ".join(re.sub(r"^\s*[#%]+\s+", "#", text).split())
    try:
        (cells,) = csv.reader([text], delimiter=delimiter, skipinitialspace=True)
    except csv.Error as error:
        raise ValueError(f"it is not a table of numbers ({error})") from None
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def parse_cell(cell: str) -> complex | None:
    text = cell.lower().strip("'[] ")
    if text.endswith(("i)", "j)")):  # brackets round a real number may be an accountant's minus
        text = text.strip("() ")
    text = re.sub(r"\s*([-+*j])\s*", r"\1", text).replace("+-", "-")
    text = re.sub(r"\*1?[ij]$", "j", text)
    text = re.sub(r"(?<=[\d+-])i$", "j", text.replace(",", "."))
    if re.search("[_(]|^j$", text):  # Python would read these
        return None
    try:
        return complex(text)
    except ValueError:
        return None
