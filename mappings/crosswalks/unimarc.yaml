about: Where UNIMARC has the usual fields.
ignore: [LDR, 00X, "100", "102", "105", "106", 200$fg, "801", 9XX]
syntax: marc

define:
  titles:
    each: "200"
    first:
      - when: {not: {field: {from: .$a, do: [rest]}}}
        from: [{from: [.$a, .$e], do: [trim, {join: " : "}], when: {field: .$a}}, {from: .$h|.$i, do: [trim]}]
        do: [{join: ". "}]
      - {from: .$a, do: [trim]}
  alternatives: {from: 200$d | 500$a | 510$a | 517$a, do: [trim]}
  creators:
    - &person {each: 700|701, from: [.$a, .$b], do: [trim, {replace: {pattern: "^,"}}, {join: ", "}]}
    - {from: 710$ab | 711$ab, do: [trim]}
  contributors: [{<<: *person, each: "702"}, {from: 712$ab, do: [trim]}]
  publishers: {from: 210$c | 214$c, do: [trim, {reject: '(?i)^\[?s\. ?n'}]}
  dates:
    first:
      - {from: 210$d | 214$d, do: [trim], when: {field: {from: 210$d | 214$d, do: [trim, year]}}}
      - {from: 100$a/9-12, do: [{match: '^[12]\d{3}$'}]}
      - 210$d
  subjects:
    - {from: 600$ab | 601$a, do: [trim]}
    - {each: "606", from: .$a | .$x, do: [trim, {join: " -- "}]}
    - {from: 610$a | 675$a | 676$a, do: [trim]}
  places: 607$a
  descriptions: [330$a, 300$a | 304$a | 327$a | 328$a | 205$a]
  kind: {from: LDR/06-07, lookup: {table: marc-types.csv, report: never}}
  types: [{value: thesis, when: {field: "328"}}, $kind]
  media: $kind
  languages: 101$a
  extents: {from: 215$acd, do: [trim]}
  relations: {from: 225$av, do: [trim]}
  rights: 371$a
  identifiers: [{template: "ISBN {010$a}"}, {template: "ISSN {011$a}"}, 017$a]
  links: 856$u
  container: {from: 461$t | 463$t, do: [trim]}
