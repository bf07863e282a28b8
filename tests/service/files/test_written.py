import json

import pytest

from tests.service.files.sbml_files import imported, refused

MODEL = {
    "name": "Épiderme",
    "states": ["no", "1", "µ"],
    "parameters": {"k": 0.001, "shift": -2.0, "on": 10.0},
    "processes": [
        {"from": "no", "to": ["no", "1"], "rate": "k*on - shift"},
        {"id": "2", "from": "1", "to": ["µ"], "rate": 0.5},
        {"from": None, "to": ["no"], "rate": "hill_down(µ, on, 2)"},
        {"from": "µ", "to": [], "rate": 1.0},
    ],
    "initial": {"1": 100000.0},
}
JSON = json.dumps(MODEL, ensure_ascii=False, indent=2)
YAML = """\
name: Épiderme
states: [no, 1, µ]
parameters:
  k: 1e-3
  shift: -2
  on: 010
processes:
  - {from: no, to: [no, 1], rate: k*on - shift}
  - {id: 2, from: 1, to: [µ], rate: .5}
  - from: null
    to: [no]
    rate: hill_down(µ, on, 2)
  - {from: µ, to: [], rate: 1}
initial: {1: 1e5}
"""


@pytest.mark.parametrize("text", [JSON, YAML], ids=["json", "yaml"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_any_encoding_and_line_end(client, text, encoding, newline):
    file = imported(client, text.replace("\n", newline).encode(encoding))
    assert file["model"] == MODEL
    assert any("Windows-1252" in warning for warning in file["warnings"]) == (encoding == "cp1252")


@pytest.mark.parametrize(
    "options",
    [{"params": {"encoding": "cp1253"}}, {"headers": {"Content-Type": "text/yaml; charset=cp1253"}}],
)
def test_a_named_code_page(client, options):
    file = imported(client, YAML.replace("Épiderme", "λ").encode("cp1253"), **options)
    assert (file["model"]["name"], file["warnings"]) == ("λ", [])


@pytest.mark.parametrize(
    "text",
    [
        YAML.replace("k*on - shift", "k×on − shift").replace("-2", "−2").replace("1e-3", "1e−3"),
        YAML.replace("1e-3", "1 × 10⁻³").replace("1e5", "1×10^5"),
        YAML.replace("  ", "\u00a0\u00a0").replace("\n", " \t\n"),
        YAML.replace("É", "E\u0301").replace("to: []", "to: "),
        YAML.replace("hill_down(µ, on, 2)", "“hill_down(µ, on, 2)”"),
        YAML.replace("{from: µ, to: [], rate: 1}", "{<<: {from: &m µ, rate: 7}, to: [], rate: 1}"),
        f"# A comment\n---\n{YAML}...\n",
        json.dumps(MODEL, indent="\t"),
        json.dumps(MODEL, separators=(",", ":")),
        JSON.replace("100000.0", '"1e5",'),
        json.dumps({"model": MODEL, "interventions": [], "warnings": [], "format": "json"}),
    ],
)
def test_files_as_people_type_them(client, text):
    assert imported(client, text.encode())["model"] == MODEL


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (YAML.replace("1e-3", "0,001"), 4, "'0,001' has a comma"),
        (YAML.replace("rate: .5", "rate: 0,5"), 9, "'0,5' has a comma"),
        (YAML.replace("1e5", "100,000"), 14, "'100,000' has a comma"),
        (YAML.replace("hill_down(µ, on, 2)", "0,5 * on"), 12, "point, not a comma"),
        (JSON.replace("0.001", "0,001"), 9, "'0,001' has a comma"),
        (YAML.replace("shift: -2", "k: 2"), 5, "Duplicate key 'k': line 4"),
        (JSON.replace('"shift"', '"k"'), 10, "Duplicate key 'k': line 9"),
        (YAML.replace("k*on - shift", "max(k, on)"), 8, "put it in quotes"),
        (YAML.replace("  shift", "\tshift"), 5, "indented with a tab"),
        (YAML.replace("1e-3", "1/1000"), 4, "belongs under `definitions`"),
        (YAML.replace("1e-3", "1e999"), 4, "finite"),
        (YAML.replace("1e-3", "!!python/name:os.getcwd"), 4, "The tag"),
        (YAML.replace("µ, on", "µ, onn"), 12, "Did you mean 'on'?"),
        (YAML.replace(", rate: .5", ""), 9, "'rate' is required"),
        (YAML.replace("initial", "intial"), 14, "Did you mean 'initial'?"),
        (YAML.replace("[no, 1, µ]", "[no, 1, µ, null]"), 10, "could be the state named null"),
        (YAML + "---\n" + YAML, 16, "second document"),
        (JSON.replace('"Épiderme",', '"Épiderme"'), 3, "not JSON or YAML"),
        (f"```yaml\n{YAML}```\n", 1, "Markdown code fence"),
        ("a: &a [*a]", 1, "no complete anchor"),
        ("[" * 5000, 1, "CELLFATE_MAX_NESTING"),
        ("model: three-state\ninterventions:\n- {time: 1, set: {X: 1}}", 3, "Unknown state 'X'"),
    ],
)
def test_a_fault_has_its_line_and_cause(client, text, line, cause):
    fault = refused(client, text.encode())[0]
    assert (fault["line"], fault["detail"].partition(":")[0]) == (line, f"Line {line}")
    assert cause in fault["detail"]


def test_all_faults_come_at_once(client):
    faults = refused(client, YAML.replace("1e-3", "0,1").replace("[µ]", "[mu]").replace("2)", "2").encode())
    assert [(fault["line"], fault["pointer"]) for fault in faults] == [
        (4, "/parameters/k"),
        (9, "/processes/1/to/0"),
        (12, "/processes/2/rate"),
    ]


@pytest.mark.parametrize(("first", "limit"), [("x", "MAX_BODY_VALUES"), ("x" * 5000, "MAX_BODY_BYTES")])
def test_aliases_cannot_blow_up(client, first, limit):
    levels = [f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 9)}]" for n in range(12)]
    assert limit in refused(client, "\n".join([f"a0: &a0 {first}", *levels]))[0]["detail"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"", "empty"), (b"# x", "only comments"), (b"PK\x03\x04", "zip"), (b"a\x01", "not plain text")],
)
def test_what_is_no_model_file(client, content, cause):
    assert cause in refused(client, content)[0]["detail"]


def test_a_form_or_an_unknown_encoding_is_explained(client):
    assert "--data-binary" in client.post("/v1/models/import", files={"file": YAML}).json()["detail"]
    assert "Unknown encoding" in refused(client, YAML, params={"encoding": "zlib"})[0]["detail"]


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp932", "表皮"),
        ("cp932", "幹細胞"),
        ("gbk", "干细胞"),
        ("euc_kr", "줄기"),
        ("cp1251", "Чашка"),
        ("iso2022_jp", "幹"),
    ],
)
def test_a_refusal_of_a_file_in_another_legacy_encoding_says_so(client, encoding, name):
    model = {"states": [name], "processes": [{"from": name, "to": [], "rate": name}]}
    content = json.dumps(model, ensure_ascii=False).encode(encoding)
    assert "`encoding`" in refused(client, content)[0]["detail"]
    assert imported(client, content, params={"encoding": encoding})["model"]["states"] == [name]


def test_a_large_file_gives_the_same_model(client):
    padding = "# " + "x" * 500_000 + "\n"
    assert imported(client, YAML + padding) == imported(client, YAML)
