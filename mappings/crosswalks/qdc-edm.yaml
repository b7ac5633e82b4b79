about: Qualified Dublin Core to EDM.
extends: [oai_dc-edm, dcterms-relations, qdc]

define:
  # An object's date is that of its making; `issued` is often when its picture went online.
  dates: {first: [{from: created, do: [dated]}, {from: date, do: [dated]}, {from: issued, do: [dated]}, created, date, issued]}

record:
  dcterms:issued: issued
