"""What ten times the size costs, where a careless loop would make it a hundred: python benchmarks/growth.py"""

import tempfile
import time
from pathlib import Path

from stook import Space

DC = 'xmlns:dc="http://purl.org/dc/elements/1.1/"'


def dublin_core(*records):
    bodies = (
        "".join(f"<dc:{name}>{text}</dc:{name}>" for name, text in fields) for fields in records
    )
    return f"<all {DC}>{''.join(f'<record>{body}</record>' for body in bodies)}</all>"


def name(n):
    return "".join(chr(97 + n // 26**place % 26) * 2 for place in range(4)).title() + ", Ada"


def paper(n, title, *more):
    return [("identifier", f"oai:x:{n}"), ("title", title), ("type", "Article"), *more]


def many_authors(size):
    """Twenty works, each in two copies, which are merged."""
    authors = [("creator", name(n)) for n in range(size)]
    return dublin_core(
        *(
            paper(
                n, f"The yield of {name(n // 2)}", ("identifier", f"doi:10.5555/{n // 2}"), *authors
            )
            for n in range(40)
        )
    )


def identified_authors(size):
    people = "".join(
        f"<creator><creatorName>{name(n)}</creatorName><affiliation>The {name(n % 200)} Institute</affiliation>"
        f'<nameIdentifier nameIdentifierScheme="ORCID">{orcid(n)}</nameIdentifier></creator>'
        for n in range(size)
    )
    record = (
        '<resource xmlns="http://datacite.org/schema/kernel-4">'
        '<identifier identifierType="DOI">10.5555/{0}</identifier>'
        "<creators>{1}</creators><titles><title>The yield of {2}</title></titles></resource>"
    )
    return f"<all>{''.join(record.format(n, people, name(n)) for n in range(4))}</all>"


def orcid(n):
    digits, total = f"{20_000_000 + n:015}", 0
    for digit in digits:
        total = (total + int(digit)) * 2
    whole = digits + "0123456789X"[(12 - total % 11) % 11]
    return "-".join(whole[at : at + 4] for at in range(0, 16, 4))


def shared_title(size):
    return dublin_core(
        *(paper(n, "Editorial", ("creator", name(n)), ("date", 1950 + n % 70)) for n in range(size))
    )


def one_work(size):
    same = ("creator", name(1)), ("date", 2001)
    return dublin_core(
        *(
            paper(n, "Moisture of stooked barley in wet years", *same, ("subject", name(n)))
            for n in range(size)
        )
    )


def long_values(size):
    """Runs that invite a pattern to try every split."""
    runs = ("a ", ", ", " .", "1", "1-", "a//b/", "doi:", "(", "&lt;a ", "&amp;", "grant 12 ", "A")
    fields = (
        "title",
        "creator",
        "subject",
        "description",
        "date",
        "identifier",
        "rights",
        "source",
        "language",
    )
    texts = [
        "http://a.example/" * (n % 2) + run * (size // len(run)) + "x!"
        for run in runs
        for n in range(2)
    ]
    return dublin_core(
        *(paper(n, "Long", *((field, text) for field in fields)) for n, text in enumerate(texts))
    )


def seconds(content):
    with tempfile.TemporaryDirectory() as scratch:
        (file := Path(scratch, "records.xml")).write_text(content)
        (space := Space.init(Path(scratch, "space"))).add("grown", file, model="research")
        began = time.process_time()
        summary = space.run(workers=1)
        if not summary.works:
            raise SystemExit(f"Nothing was published: {summary}")
        return time.process_time() - began


CASES = {
    "Authors of a record": (many_authors, 500),
    "Authors with ORCIDs and affiliations": (identified_authors, 500),
    "Characters in a value": (long_values, 5000),
    "Records with one title": (shared_title, 5000),
    "Copies of one work": (one_work, 500),
}

if __name__ == "__main__":
    seconds(shared_title(1))
    fixed = seconds(shared_title(1))
    for label, (made, size) in CASES.items():
        small, large = (seconds(made(n)) - fixed for n in (size, 10 * size))
        print(
            f"{label}, {size:,} to {10 * size:,}: {small:.1f} s to {large:.1f} s, {large / small:.1f} times",
            flush=True,
        )
