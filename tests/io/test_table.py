import numpy as np
import pytest

from itnumm import InputError
from itnumm.io.text.table import read_table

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
        ("case\tsystem\tD\na\tb\t40", "over the limit of 32"),
        ("case,system,dtau\na,b,0,5", "stands in no column"),
        ("case,system,dtau,notes\na,b,1,5,long", '"1,5,long" may be one number'),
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


@pytest.mark.parametrize(
    "text",
    [
        "case\tnotes\tsystem\tdtau\na\t2019\tb\t0.5\nc\t\tb\t1.5",
        "case,system,dtau,why\na,b,0.5,as in Fig. 2, but longer\nc,b,1.5",
        'case;system;Bemerkung;dtau\na;b;"two\n\n# lines; ""of"" text";0,5\nc;b;ok;1,5',
        'case,system,dtau,status\na,b,0.5,"\nc,b,1.5,"',
        "case system dtau Comment\na b 0.5 the x^2 well\nc b 1.5",
        "case,system,dtau,Notes (mine),who\na,b,0.5,1e-3 next,Anna\nc,b,1.5,,\n,,,to do,",
    ],
)
def test_a_column_of_remarks_is_ignored_with_a_note(tmp_path, text):
    (tmp_path / "t.tsv").write_text(text)
    notes = []
    rows = read_table(tmp_path / "t.tsv", note=notes.append)
    assert [(row.values["case"], row.values["dtau"], row.parameters) for row in rows] == [
        ("a", 0.5, {}),
        ("c", 1.5, {}),
    ]
    assert "is taken for remarks" in notes[0]


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        *(("tolerence", "1e-6"), ("tol", ""), ("status", "5"), ("methd", "spectral elements")),
        *(("de_bor", "as before"), ("solver", "dvr"), ("kind", "fermions"), ("depth", "3 eV")),
        *(("depth", "2*pi"), ("b", "-0,5"), ("potential", "x + 1"), ("hard", "yes")),
    ],
)
def test_a_column_that_was_meant_as_a_setting_is_refused(tmp_path, heading, cell):
    (tmp_path / "t.tsv").write_text(f"case\tsystem\t{heading}\na\tb\t{cell}")
    with pytest.raises(InputError, match=f'line 1: unknown column "{heading}"'):
        read_table(tmp_path / "t.tsv", ["de_boer"])
