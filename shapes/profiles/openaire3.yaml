# The coded terms of version 3, which the crosswalk can do without.
formats: [oai_dc]

repository:
  oai.sets: {specs: openaire, spec_id: set}

record:
  - record.xpath: {never: "dc:type[1][not(contains(., 'info:eu-repo/semantics/'))][../dc:type[contains(., 'info:eu-repo/semantics/')]]"}
    spec_id: first-type
    severity: warning
    message: The info:eu-repo type is not the first dc:type.
    hint: Put it before the others.
  - record.xpath: {never: "dc:rights[contains(., 'eu-repo/semantics/') and contains(., 'Access')][position() > 1]"}
    spec_id: one-access
    message: There is more than one access level.
    hint: Keep the one that holds today.

dc:type:
  at_least_one:
    text.matches: ^info:eu-repo/semantics/(article|(bachelor|master|doctoral)Thesis|book|bookPart|review|conferenceObject|lecture|workingPaper|preprint|report|annotation|contributionToPeriodical|patent|other)$
    spec_id: coded-type
    message: No dc:type is one of the sixteen info:eu-repo types.
    hint: Add one as the first dc:type, such as info:eu-repo/semantics/article.

dc:rights:
  at_least_one:
    text.matches: ^info:eu-repo/semantics/(open|embargoed|restricted|closed)Access$
    spec_id: coded-access
    message: No dc:rights is one of the four info:eu-repo access levels.
    hint: Add one, such as info:eu-repo/semantics/openAccess.

dc:date:
  or: [date.iso8601, {text.matches: '^info:eu-repo/date/embargoEnd/\d{4}-\d\d-\d\d$'}]
  spec_id: date-form
  severity: warning
  message: A date is not in the form of ISO 8601.
  hint: Write YYYY, YYYY-MM or YYYY-MM-DD.

dc:relation:
  - if: {text.matches: ^info:eu-repo/grantAgreement}
    then: {text.matches: '^info:eu-repo/grantAgreement/[^/]+/[^/]*/[^/]+(/[^/]*){0,3}/?$'}
    spec_id: grant-form
    message: A grant reference lacks its funder or number, or has too many parts.
    hint: Write info:eu-repo/grantAgreement/FUNDER/PROGRAMME/NUMBER, and a slash within a part as %2F.
  - if: {text.matches: ^info:eu-repo/semantics/altIdentifier}
    then: {text.matches: altIdentifier/(ark|arxiv|doi|hdl|isbn|pissn|eissn|pmid|purl|urn|wos)/.}
    spec_id: identifier-form
    severity: warning
    message: Another identifier has a scheme that the guidelines do not list.
    hint: Write info:eu-repo/semantics/altIdentifier/SCHEME/ID, with ark, arxiv, doi, hdl, isbn, pissn, eissn, pmid, purl, urn or wos.
