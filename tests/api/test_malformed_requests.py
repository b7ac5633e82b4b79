import random
import subprocess
import sys
from base64 import urlsafe_b64encode
from pathlib import Path
from urllib.parse import quote

ODD = [
    *(
        "",
        " ",
        "*",
        "a*",
        "?",
        "^",
        "-",
        '"',
        "\\",
        "\0",
        "\ufffe",
        "%",
        "(" * 900,
        "a " * 450,
        "x" * 999,
        "<&>",
        "٣",
        "²",
    ),
    *(
        "-1",
        "0",
        "9" * 30,
        "1e9",
        "2020-13",
        "0000",
        "title:",
        "year:..",
        "date:9",
        "id:*",
        "source:" + "é" * 900,
        "OR",
        "a OR",
    ),
    *(
        'title = "^"',
        'title = "*"',
        'date = " 1"',
        "a sortby",
        'id == "' + "?" * 900 + '"',
        "{}",
        "null",
        '{"a": {"query": "\\ud800"}}',
    ),
    *(
        urlsafe_b64encode(token).decode().rstrip("=")
        for token in (
            b"[1,2,3,4,5]",
            b'"abcde"',
            b'[1,"",0,[],""]',
            b'["oai_dc","<","","9",0,"",0,0]',
        )
    ),
]
ROUTES = {
    "/": "q",
    "/oai?verb=ListRecords": "metadataPrefix resumptionToken",
    "/oai?verb=ListIdentifiers&metadataPrefix=edm": "set from until",
    "/oai?verb=GetRecord&metadataPrefix=ese": "identifier",
    "/sparql": "query format default-graph-uri",
    "/sru": "query version operation",
    "/sru?query=barley": "startRecord maximumRecords sortKeys recordSchema queryType",
    "/sru?queryType=searchTerms": "query",
    "/opensearch": "q count startIndex startPage",
    "/opensearch/suggest": "q",
    "/reconcile": "queries extend",
    "/reconcile/suggest/entity": "prefix cursor",
    "/reconcile/preview": "id",
    "/api/v1/search": "q cursor from facet medium offset",
    "/api/v1/suggest": "q",
    "/api/v1/export": "q format",
    "/doc/source/papers": "incoming provenance",
}
PATHS = (
    "/id/work/",
    "/doc/work/",
    "/ore/work/",
    "/dumps/",
    "/sitemap-",
    "/ns.",
    "/dataset.",
    "/static/",
    "/api/v1/records/",
)


def test_no_odd_parameter_path_header_or_body_gives_a_server_error(library):
    chance = random.Random(1)
    for value in ODD:
        encoded = quote(value, safe="")
        addresses = [
            f"{route}{'&' if '?' in route else '?'}{name}={encoded}"
            for route, names in ROUTES.items()
            for name in names.split()
        ]
        for address in (
            *addresses,
            *(path + encoded + chance.choice(["", ".xml", ".ttl"]) for path in PATHS),
        ):
            assert library.get(address).status_code < 500, address[:200]
        for name in (
            "Accept",
            "If-None-Match",
            "Forwarded",
            "X-Forwarded-Host",
            "X-Forwarded-Prefix",
            "X-Forwarded-Proto",
            "Range",
        ):
            path = chance.choice(
                [
                    "/doc/source/papers",
                    "/sparql",
                    "/.well-known/void",
                    "/sru",
                    "/dumps/statistics.sqlite",
                ]
            )
            assert (
                library.get(
                    path, headers={name: value.replace("\0", "").strip().encode()}
                ).status_code
                < 500
            ), (path, name, value)
        for path in ("/oai", "/sru", "/sparql", "/reconcile"):
            media_type = chance.choice(
                ["text/xml", "application/x-www-form-urlencoded", "application/sparql-query"]
            )
            answer = library.post(
                path, content=value.encode() + b"\xff", headers={"Content-Type": media_type}
            )
            assert answer.status_code < 500, (path, value)


def test_schemathesis_finds_no_server_error_and_no_answer_of_another_type(library, tmp_path):
    ids = [library.id_of("clay"), library.id_of("heavy", kind="project")]
    (tmp_path / "schemathesis.toml").write_text(
        f'[dictionaries.ids]\nvalues = {ids}\n[parameters]\n"path.id" = {{dictionary = "ids", probability = 0.7}}\n'
    )
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    options = f"--checks {checks} --max-examples 25 --seed 1 --phases coverage,fuzzing --suppress-health-check all"
    options += " --exclude-path-regex ^/api/v1/admin"
    done = subprocess.run(
        [
            Path(sys.executable).with_name("schemathesis"),
            "run",
            f"{library.address}/openapi.json",
            *options.split(),
        ],
        capture_output=True,
        text=True,
        cwd=tmp_path,
        env={},
    )
    assert done.returncode == 0, done.stdout[-5000:]
    assert "Tested: 12" in done.stdout
