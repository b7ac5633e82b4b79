about: Dublin Core to EDM.
extends: dublin-core
model: heritage

suits:
  field: dc:type
  matches: "(?i)image|photo|painting|drawing|print\\b|postcard|map\\b|manuscript|physical ?object|artefact|sculpture|slide|sound|audio|film"

record:
  dc:identifier: {from: dc:identifier, lang: none}
  dcterms:created: dcterms:created
  dcterms:issued: dcterms:issued
  edm:type:
    first:
      - {from: dc:type, lookup: {table: edm-types.csv, report: if-none-found}}
      - {from: dc:format, do: [{extract: "(?i)^(image|audio|video)/|^application/(pdf)"}], lookup: edm-types.csv}
      - {from: $files, do: [{extract: '(?i)\.(\w+)(?:[?#]|$)'}], lookup: {table: edm-types.csv, report: never}}
    do: [first]

aggregation:
  edm:dataProvider: $source.organisation
  edm:provider: $space.name
  edm:isShownAt: $page
  edm:isShownBy: {from: $files, do: [first]}
  edm:hasView: {from: $files, do: [rest]}
  edm:object: {from: $files, do: [{link: image}, first]}
  edm:rights: {from: [dc:rights, dcterms:license], do: [rights, only]}
