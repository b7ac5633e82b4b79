about: The usual fields to EDM.
extends: fields
model: heritage
suits: {not: {field: $scholarly}}

define:
  holder:
  materials:
  # Words that show the edm:type, where the types do not.
  media:

record:
  dcterms:medium: $materials
  dcterms:isPartOf: $container
  edm:type:
    first:
      - {from: [$media, $types], lookup: {table: edm-types.csv, report: never}}
      - {from: $formats, do: [{extract: "(?i)^(image|audio|video)/|^application/(pdf)"}], lookup: edm-types.csv}
      - {from: [$all_files, $previews], do: [{extract: '(?i)\.(\w+)(?:[?#]|$)'}], lookup: {table: edm-types.csv, report: never}}
    do: [first]

aggregation:
  edm:dataProvider: {first: [$holder, $source.organisation], do: [first]}
  edm:provider: $space.name
  edm:isShownAt: $page
  edm:isShownBy: {from: $all_files, do: [first]}
  edm:hasView: {from: $all_files, do: [rest]}
  edm:object: {first: [$previews, {from: $all_files, do: [{link: image}]}], do: [first]}
  edm:rights: {from: $rights, do: [rights, only]}
