about: Where MARC 21 has the usual fields.
ignore: [LDR, 00X, "035", "040", "042", 245$c, 9XX]
syntax: marc
# Holdings, authority and classification records describe no work.
keep: {not: {field: LDR/06, matches: "[uvwxyz]"}}

define:
  titles:
    first:
      # Some catalogues leave out the punctuation between the parts.
      - {template: "{245$anp} : {245$b}", when: {field: 245$a, matches: '\w$'}}
      - 245$abnp
      - 245$kfg
    do: [trim]
  alternatives: {from: ["246$ab | 240$a | 130$a", "880[$6=245-01]$ab | 880[$6=245-02]$ab"], do: [trim]}
  authors: "700[$4=aut]$a | 700[$e=author]$a | 700[$e=author.]$a"
  creators: [{from: [100$ab, $authors], do: [person]}, {from: 110$ab | 111$a, do: [trim]}]
  contributors: [{from: 700$a | 720$a, do: [person]}, {from: 710$ab | 711$a, do: [trim]}]
  publishers: {from: "260$b | 264[ind2=1]$b", do: [trim, {reject: '(?i)^\[?(s\. ?n|publisher not identified)'}]}
  dates:
    first:
      - {from: "260$c | 264[ind2=01]$c", do: [trim], when: {field: {from: "260$c | 264[ind2=01]$c", do: [trim, year]}}}
      # A questionable date is given as its earliest and latest year.
      - {template: "between {008/07-10} and {008/11-14}", when: {field: 008/06, equals: q}, do: [dated]}
      - {from: 008/07-10, do: [{match: '^[12]\d[\du]{2}$'}]}
      - {from: 260$c | 264$c, do: [trim]}
  subjects:
    - {from: 600$abcd | 610$ab | 611$a | 630$a, do: [trim]}
    - {each: "650", from: .$a | .$x, do: [trim, {join: " -- "}]}
    - {from: 653$a | 689$a, do: [trim]}
  places: {from: 651$a | 650$z, do: [trim]}
  periods: {from: 648$a | 650$y, do: [trim]}
  descriptions: [520$ab, 500$a | 502$a | 505$a | 250$a]
  kind: {from: LDR/06-07, lookup: {table: marc-types.csv, report: never}}
  types: [{value: thesis, when: {field: "502"}}, $kind, {from: 655$a, do: [trim]}]
  media: $kind
  languages: {first: [{from: 041$a, do: [{extract: "[a-z]{3}"}]}, {from: 008/35-37, do: [{match: "^[a-z]{3}$"}]}], do: [{reject: ^(und|zxx)$}]}
  extents: {from: 300$abc, do: [trim]}
  relations: {from: 490$av | 830$av, do: [trim]}
  rights: [540$au, 542$lu, 506$af]
  identifiers:
    - {from: {template: "ISBN {020$a}"}, do: [trim]}
    - {template: "ISSN {022$a}"}
    - {template: "LCCN {010$a}"}
    - {template: "hdl:{024[$2=hdl]$a}"}
    - "024[$2!=hdl]$a"
    - {from: 856$u, do: [{identifier: doi}]}
  # A second indicator of 2 marks something related, such as a table of contents.
  links:
    each: "856[ind2!=2]"
    from: .$u
    when: {not: {field: .$3, matches: "(?i)contents|inhalt|cover|publisher|contributor|sample text|sommaire"}}
  container: {from: 773$t, do: [trim]}
  container_ids: [{template: "ISSN {773$x}"}, {template: "ISBN {773$z}"}]
