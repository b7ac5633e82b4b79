about: The funders of the Open Funder Registry.
model: research
namespaces: {skosxl: "http://www.w3.org/2008/05/skos-xl#"}
syntax: rdf

record:
  a: frapo:FundingAgency
  key: {from: ., do: [{identifier: doi}], lookup: {table: funders.csv, otherwise: keep, report: never}}
  foaf:name: skosxl:prefLabel/skosxl:literalForm
  skos:altLabel: skosxl:altLabel/skosxl:literalForm
  dc:identifier: {from: ., do: [{identifier: doi}]}
  dcterms:isPartOf:
    each: skos:broader
    a: frapo:FundingAgency
    key: {from: ., do: [{identifier: doi}], lookup: {table: funders.csv, otherwise: keep, report: never}}
    dc:identifier: {from: ., do: [{identifier: doi}]}
