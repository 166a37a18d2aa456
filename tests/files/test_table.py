import numpy as np
import pytest

from itnumm import InputError
from itnumm.files.table import read_table

CLEAN = [
    ["case", "system", "D", "N", "dtau", "states", "tolerance", "method"],
    ["D3", "lj", "3", "14394", "1.5", "50", "", ""],
    ["größe", "lj", "2", "10000", "0.15", "", "", ""],
    ["NA", "lj", "4", "", "", "5", "1e-8", "dvr"],
]


def read(folder, content):
    path = folder / "cases.tsv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return [row.values for row in read_table(path)]


def test_every_way_of_saving_a_table_reads_the_same(tmp_path):
    wanted = read(tmp_path, "\n".join(map("\t".join, CLEAN)))
    assert [(row["case"], row.get("N"), row.get("tolerance")) for row in wanted] == [
        ("D3", 14394, None),
        ("größe", 10000, None),
        ("NA", None, 1e-8),
    ]
    rng = np.random.default_rng(0)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    for _ in range(300):
        delimiter, comma, pad = pick("\t", ",", ";"), pick(True, False), pick("", " ", "\u00a0")
        encoding = pick("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")
        spellings = {
            "14394": pick("14394", "14 394", "14\u00a0394"),
            "10000": pick("10000", "1e4", "1E+04"),
            "1e-8": pick("1e-8", "1.00E-08", "1e-8" if encoding == "cp1252" else "1e−8"),
            "dvr": pick("dvr", "DVR"),
        }
        rows = [[pick(str.upper, str.lower, str)(cell) for cell in CLEAN[0]]]
        rows += [
            [spellings.get(c, c).replace(".", "," if comma else ".") for c in row]
            for row in CLEAN[1:]
        ]
        lines = [
            delimiter.join(f'"{c}"' if delimiter in c else pad + c + pad for c in row)
            for row in rows
        ]
        lines = [line.rstrip(pick(delimiter, "\n")) for line in lines]
        lines.insert(2, pick("", delimiter * 7, "# a comment, with; marks"))
        lines.insert(0, pick("", "My runs, of the system", "sep=;"))
        assert read(tmp_path, pick("\n", "\r\n", "\r").join(lines).encode(encoding)) == wanted


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the table is empty"),
        ("case\tsystem\n", "no rows"),
        ("case\tsystem\tdtua\na\tb\t1", 'line 1: unknown column "dtua". Did you mean "dtau"'),
        ("case\tsystem\tN\tn\na\tb\t5\t6", '"N" is given twice'),
        ("case\tsystem\na\tb\n\nA\tb", 'line 4 \\(A\\): the case "A" is already on line 2'),
        ("case\tsystem\tN\na\t\t5", "line 2 \\(a\\): system is missing"),
        (
            "case\tsystem\tdtau\nD3\tb\t1.5s",
            'line 2 \\(D3\\): dtau is "1.5s", which is not a number',
        ),
        ("case\tsystem\tdtau\na\tb\tnan", "not a number"),
        ("case\tsystem\tdtau\na\tb\t-1", "not above 0"),
        ("case\tsystem\tdtau\na\tb\t1,500", "could mean 1.5 or 1500"),
        ("case\tsystem\tN\na\tb\t10.000", "could mean 10 or 10000"),
        ("case\tsystem\tN\na\tb\t10.5", "not a whole number"),
        ("case\tsystem\tD\na\tb\t40", "over the limit of 8"),
        ("case,system,dtau\na,b,0,5", "stands in no column"),
        ("case\tsystem\tmethod\na\tb\tdrv", 'Did you mean "dvr"'),
        ("case\tsystem\n../up\tb", "not allowed"),
        ("case\tsystem\n=SUM(A1)\tb", "not allowed"),
        ("case\tsystem\n" + "a\tb\n" * 6000, "limit of 5000 rows"),
        ("PK\x03\x04", "workbook"),
    ],
    ids=lambda value: value[-25:],
)
def test_a_bad_table_gets_its_place_and_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=f"cases.tsv.*{message}"):
        read(tmp_path, text)
