about: Dublin Core, with the DRIVER and OpenAIRE 3 conventions, to the research model.
extends: dublin-core
model: research

suits:
  or:
    - {field: dc:type, matches: "(?i)article|thes[ie]s|dissertation|paper|report|preprint|conference|dataset|software|text|eu-repo"}
    - {field: {from: dc:identifier, do: [{identifier: doi}]}}

define:
  concepts:
    first:
      - from: [{from: dc:type, do: [{match: "^info:eu-repo/"}]}, $types]
        lookup: {table: resource-types.ttl, report: never}
      # A type may come in two languages, or with a qualifier: "Thèse / Thesis", "Article, refereed".
      - from: $types
        do: [{split: [" / ", ",", ";"]}]
        lookup: {table: resource-types.ttl, report: if-none-found}
  type:
    first:
      # "Text" and "other" say next to nothing, so any other type outranks them.
      - {from: $concepts, do: [{reject: "/c_(18cf|1843)$"}, {narrowest: resource-types.ttl}]}
      - $concepts
    do: [first]
  # A citation has a year or a volume and pages, among several words.
  citations:
    from: dc:identifier
    do: [{match: '^(?!https?://)(?=.*\b(1[5-9]|20)\d\d\b|.*\d+ ?[-–] ?\d+)(\S+ ){3}'}, {identifier: none}]
  containers: [$identifiers, dc:source, dc:relation]

record:
  a: {from: $dcterms:type, lookup: {table: result-classes.csv, report: never}, default: cerif:Publication}
  dcterms:type: $type
  dc:creator: {from: [dc:creator, dcterms:creator], ordered: bibo:authorList}
  dc:identifier: {from: dc:identifier, except: $citations, lang: none}
  dcterms:bibliographicCitation: [$citations, dcterms:bibliographicCitation]
  bibo:doi: {from: $identifiers, do: [{identifier: doi}]}
  bibo:handle: {from: $identifiers, do: [{identifier: handle}]}
  bibo:pmid: {from: $identifiers, do: [{identifier: pmid}]}
  stook:arxiv: {from: $identifiers, do: [{identifier: arxiv}]}
  bibo:isbn: {from: $containers, do: [{identifier: isbn}]}
  bibo:issn: {from: $containers, do: [{identifier: issn}]}
  +dc:relation:
    from: dc:relation
    do: [{extract: '^info:eu-repo/semantics/(?:reference|dataset)/(.+)'}, {replace: {pattern: '^(url|purl|urn)/'}}, {replace: {pattern: '^(\w+)/', with: '\1:'}}]
  frapo:isOutputOf:
    each: {from: dc:relation, do: [{match: "(?i)^info:eu-repo/grantAgreement/[^/]+/[^/]*/[^/]"}]}
    a: cerif:Project
    key: [{from: ., do: [{grant: funder}]}, {from: ., do: [{grant: code}]}]
    dc:title: {from: ., do: [{grant: title}]}
    frapo:hasAcronym: {from: ., do: [{grant: acronym}]}
    frapo:hasGrantNumber: {from: ., do: [{grant: code}]}
    frapo:hasFundingAgency: &funder
      a: frapo:FundingAgency
      key: {from: ., do: [{grant: funder}]}
      foaf:name: {from: ., do: [{grant: funder}]}
    stook:fundingStream:
      when: {field: {from: ., do: [{grant: programme}]}}
      a: cerif:Funding
      key: [{from: ., do: [{grant: funder}]}, {from: ., do: [{grant: programme}]}]
      dc:title: {from: ., do: [{grant: programme}]}
      frapo:hasFundingAgency: *funder

instance:
  dcat:landingPage: $page
  dcat:downloadURL:
    from: $files
    # Beside a text, an image is its cover or thumbnail.
    except: {from: $files, do: [{link: image}], when: {not: {field: $type, matches: "/c_(c513|ecc8|12c[cd])$"}}}
  dcterms:accessRights:
    from: [dc:rights, dcterms:accessRights]
    do: [{lookup: {table: access-rights.ttl, report: never}}, first]
  dcterms:license:
    first:
      - {from: [dc:rights, dcterms:license], do: [rights]}
      - {from: [dc:rights, dcterms:license], do: [{link: page}, {match: "(?i)/licen[cs]es?/"}]}
  stook:version:
    from: dc:type
    do: [{lookup: {table: versions.ttl, report: never}}, first]
  stook:embargoEnd: {from: dc:date, do: [{extract: "^info:eu-repo/date/embargoEnd/(.+)"}]}
