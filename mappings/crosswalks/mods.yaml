about: Where MODS has the usual fields.
ignore: [recordInfo, name/role, name/namePart, subject/name, extension]
drop: ["originInfo[contains(@eventType, 'digit')]"]
syntax: xml

define:
  titles: &title
    each: titleInfo[not(@type) or @usage='primary']
    from:
      - from:
          - {from: [nonSort, title], do: [{join: " "}, {replace: {pattern: "^(\\w{1,4}['’]) ", with: '\1'}}, trim], when: {field: title}}
          - {from: subTitle, do: [trim], when: {field: title}}
        do: [{join: ": "}]
      - {from: [partNumber, partName], do: [trim], when: {field: title}}
    do: [{join: ". "}]
  alternatives: {<<: *title, each: "titleInfo[@type]"}
  creators: &name
    each: "name[not(role/roleTerm[normalize-space()]) or @usage='primary' or role/roleTerm[.='aut' or .='cre' or .='pht' or .='art' or .='cmp' or contains('author creator photographer artist composer', translate(normalize-space(), 'ACP.', 'acp'))]]"
    first:
      - when: {field: "namePart[@type='family']"}
        from: [{from: "namePart[@type='family']", do: [{join: " "}]}, {from: "namePart[@type='given']", do: [{join: " "}]}]
        do: [{join: ", "}]
      - {from: "namePart[not(@type='date' or @type='termsOfAddress')]", do: [trim, {join: ". "}]}
      - displayForm
    do: [trim]
  contributors: {<<: *name, each: name}
  publishers: {from: [originInfo/publisher, originInfo/agent/namePart], do: [trim]}
  dates:
    first:
      - {template: "{originInfo/*[@point='start'][1]}/{originInfo/*[@point='end'][1]}", when: {not: {field: "originInfo/dateIssued[not(@point)]"}}}
      - {template: "ca. {originInfo/dateIssued[@qualifier='approximate']|originInfo[not(dateIssued)]/dateCreated[@qualifier='approximate']}", do: [dated]}
      - originInfo/dateIssued
      - originInfo/dateCreated
      - [originInfo/copyrightDate, originInfo/dateOther, "relatedItem[@type='host']/part/date"]
    do: [trim]
  subjects: [subject/topic, {<<: *name, each: subject/name}, subject/occupation, subject/titleInfo/title, classification]
  places: [subject/geographic, "subject/hierarchicalGeographic/*"]
  periods: subject/temporal
  descriptions: [abstract, note, tableOfContents, physicalDescription/note]
  types: [genre, typeOfResource]
  languages: {first: ["language/languageTerm[@type='code']", language/languageTerm]}
  formats: [physicalDescription/form, physicalDescription/internetMediaType]
  extents: physicalDescription/extent
  relations: "relatedItem[not(@type='host')]/titleInfo/title"
  rights: [accessCondition, accessCondition/@href]
  identifiers: &identifiers
    each: "identifier[not(@invalid)]"
    first:
      - {template: "{@type}:{.}", when: {and: [{field: "@type", equals: [isbn, issn, eissn, pmid, arxiv, hdl]}, {field: ., matches: '^\d'}]}}
      - .
  links: "location/url[not(@access='preview')]"
  pages: "location/url[@access='object in context']"
  files: "location/url[@access='raw object']"
  previews: "location/url[@access='preview']"
  container: "relatedItem[@type='host']/titleInfo[not(@type)]/title"
  container_ids: {<<: *identifiers, each: "relatedItem[@type='host']/identifier"}
  volume: ".//part/detail[@type='volume']/number"
  issue: ".//part/detail[@type='issue']/number"
  page_range: {first: [{template: "{.//part/extent/start}-{.//part/extent/end}"}, .//part/extent/start, .//part/extent/list]}
  holder: "location/physicalLocation[not(@type) or @type='repository']"
  media: {from: typeOfResource, do: [{replace: {pattern: "^(sound recording).*", with: '\1'}}]}
