about: Dublin Core to the research model.
extends: [research, dublin-core]

suits:
  or:
    - {field: dc:type, matches: "(?i)article|thes[ie]s|dissertation|paper|report|preprint|conference|dataset|software|text|eu-repo"}
    - {field: {from: dc:identifier, do: [{identifier: doi}]}}

define:
  concepts:
    first:
      - {from: $types, lookup: {table: resource-types.ttl, report: never}}
      # A type may come in two languages, or with a qualifier: "Thèse / Thesis", "Article, refereed".
      - {from: $dc:type, do: [{split: [" / ", ",", ";", ":"]}], lookup: {table: resource-types.ttl, report: if-none-found}}
  # A citation has a year or a volume and pages, among several words.
  citations:
    from: dc:identifier
    do: [{match: '^(?!https?://)(?=.*\b(1[5-9]|20)\d\d\b|.*\d ?[-–] ?\d)(\S+ ){3}'}, {identifier: none}]
  container_ids: [dc:source, dc:relation, bibo:issn, bibo:eissn]
  volume: bibo:volume
  issue: bibo:issue
  page_range: bibo:pages

record:
  dc:identifier: {from: dc:identifier, except: $citations, lang: none}
  dcterms:bibliographicCitation: [$citations, dcterms:bibliographicCitation]
  +dc:relation:
    from: dc:relation
    do: [{extract: '^info:eu-repo/semantics/(?:reference|dataset)/(.+)'}, {replace: {pattern: '^(url|purl|urn)/'}}, {replace: {pattern: '^(\w+)/', with: '\1:'}}]

instance:
  dcat:downloadURL:
    from: $files
    # Beside a text, an image is its cover or thumbnail.
    except: {from: $files, do: [{link: image}], when: {not: {field: $type, matches: "/c_(c513|ecc8|12c[cd])$"}}}
  stook:embargoEnd: {from: dc:date, do: [{extract: "^info:eu-repo/date/embargoEnd/(.+)"}]}
