import numpy as np
import pytest

import itnumm
from itnumm.io.text.curve_file import read_curve

X = [0.5, 0.75, 1.0, 1.125, 2.0, 12.5]
V = [125.5, -0.001, -1.0, -0.875, 2.5e-7, 0.0]


def rows(pattern, order=1):
    return "".join(
        pattern.format(x=x, v=v, n=n) + "\n"
        for n, (x, v) in [*enumerate(zip(X, V, strict=True))][::order]
    )


def commas(text):
    return text.replace(".", ",")


PLAIN = rows("{x} {v}")
FILES = {
    "plain": PLAIN,
    "tabs": "R\tV\n" + rows("{x}\t{v}"),
    "tabs and spaces": rows("  {x} \t  {v}\t"),
    "two tabs": rows("\t{x}\t\t{v}"),
    "commas": "R,V\n" + rows("{x},{v}"),
    "commas and spaces": rows("{x}, {v}, 3"),
    "quoted": '"R (Å)","V (eV)"\n' + rows('"{x}","{v}"'),
    "semicolons": "R;V\n" + commas(rows("{x};{v}")),
    "decimal commas and spaces": commas(rows("{x} {v}")),
    "decimal commas and tabs": commas(rows("{x}\t{v}")),
    "decimal commas in quotes": commas(rows('"{x}"|"{v}"')).replace("|", ","),
    "markdown": "| R | V |\n|---|---|\n" + rows("| {x} | {v} |"),
    "title": "H2, after Sharp 1971, 2 119\n6 points of state 1\n\nR   E\nÅ eV\n-- --\n" + PLAIN,
    "count": "6\n" + PLAIN + "END\n",
    "comments": "#NUMBERS 1 2\n! 3 4\n% 5 6\n" + rows("{x} {v}  # point {n}\n\n  // 7 8"),
    "more columns": rows("{x} {v} {n} nan 1.5"),
    "remarks": rows("{x},{v},from table {n}"),
    "one remark": PLAIN.replace("-1.0", "-1.0 the minimum"),
    "labels first": rows("p{n} {x} {v}"),
    "a data frame's index": ",R,V\n" + rows("{n},{x},{v}"),
    "a gap in another column": rows("{x}\t{v}\t{n}").replace("\t3\n", "\t\n"),
    "fortran": rows("{x:14.6E} {v:14.6E}").replace("E", "D"),
    "minus signs": PLAIN.replace("-", "\N{MINUS SIGN}"),
    "descending": rows("{x} {v}", -1),
    "repeated": PLAIN + "1.00 -1.000\n",
    "windows": PLAIN.replace("\n", "\r\n") + "\x1a",
}


@pytest.fixture
def read(tmp_path):
    def read(text, columns=None, encoding="utf-8"):
        (tmp_path / "v.dat").write_bytes(text.encode(encoding))
        return read_curve(tmp_path / "v.dat", columns).tolist()

    return read


@pytest.mark.parametrize("name", FILES)
def test_a_file_as_people_have_it_gives_the_same_points(read, name):
    assert read(FILES[name]) == [X, V]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_any_encoding_does(read, encoding):
    assert read("R (Å)\tV\n" + rows("{x}\t{v}"), ["R (Å)", "V"], encoding) == [X, V]


@pytest.mark.parametrize(
    ("header", "delimiter", "columns"),
    [
        ("eV n R", " ", ["R", "eV"]),
        ("# R is the distance\n# eV n R\n#", " ", ["r", "ev"]),
        ("E (eV)  n  R [Å]", " ", ["R", "E"]),
        ("E n R\neV 1 Å", " ", ["R", "E"]),
        ("total energy,n,bond length", ",", ["bond length", "total energy"]),
        ('"total energy" "n" "bond length"', " ", ["bond length", "total energy"]),
        ("", "\t", [3, 1]),
    ],
)
def test_columns_are_chosen_by_heading_or_number(read, header, delimiter, columns):
    assert read(f"{header}\n" + rows(delimiter.join(["{v}", "{n}", "{x}"])), columns) == [X, V]


@pytest.mark.parametrize(
    ("text", "columns", "message"),
    [
        (PLAIN + "1.0 -1.5\n", None, "line 7 gives the value -1.5 at 1.0, and line 3 gives -1.0"),
        (PLAIN.replace("-1.0", "NaN"), None, 'line 3: column 2 holds "NaN"'),
        (PLAIN.replace("125.5", "inf"), None, 'line 1: column 2 holds "inf"'),
        (PLAIN.replace("125.5", "******"), None, "line 1: column 2 holds"),
        (PLAIN.replace("125.5", "l25.5"), None, "line 1: column 2 holds"),
        (PLAIN.replace("0.5 ", "O.5 ", 1), None, "line 1: column 1 holds"),
        (PLAIN.replace(" 0.0\n", "\n"), None, "line 6: column 2 has no value"),
        (PLAIN.replace("1.0 -1.0", "second part"), None, "line 3: column 1 holds"),
        (rows("{x},{v},1").replace("-1.0", ""), None, "line 3: column 2 has no value"),
        (rows("{x}\t{v}\t1").replace("-1.0", "#N/A"), None, "line 3: column 2 holds"),
        (rows("{x}\t{v}").replace("0.75", ""), None, "line 2: column 1 has no value"),
        (rows("{x} {v} 7").replace("-1.0", ""), None, "line 3: it has 2 numbers"),
        (rows("{x},{v}").replace("-0.875", "-0,875"), None, "line 4: it has 3 numbers"),
        (rows("{x},{v}").replace("0.5,", "about 0.5,", 1), None, "line 1: column 1 holds"),
        (rows("{x},{v}").replace("0.75", "#DIV/0!"), None, "line 2: column 1 holds"),
        ("1 2\n2 3\n3 4\n3 4\n", None, "3 point"),
        ("", None, "no line holds two numbers"),
        (rows("{x}"), None, "no line holds two numbers"),
        ("R eV\n" + PLAIN, ["R", "meV"], 'Did you mean "eV"'),
        (PLAIN, ["R", "V"], "no headings"),
        (PLAIN, [0, 1], "Counting from 1"),
        (PLAIN, [1, 1], "the same"),
    ],
)
def test_a_fault_is_named_with_its_line(read, text, columns, message):
    with pytest.raises(itnumm.InputError, match=rf"v\.dat.*{message}"):
        read(text, columns)


def test_there_is_a_limit_of_size():
    x = np.arange(100_001.0)
    with pytest.raises(itnumm.InputError, match=r"curves\.V: it has over the limit of 100000"):
        itnumm.System("V(x)", curves={"V": (x, x)})


@pytest.mark.parametrize(
    ("between", "line"), [("\n# another state\n", 8), ("r V\n", 6), ("Second scan\n\n", 6), ("", 6)]
)
def test_a_file_with_several_tables_says_so(read, between, line):
    first, second = ("".join(f"{x}.5 {x * slope}\n" for x in range(1, 6)) for slope in (1, 3))
    with pytest.raises(itnumm.InputError, match=f"several tables.*begins at line {line}\\."):
        read(first + between + second)
