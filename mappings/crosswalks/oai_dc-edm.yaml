about: Dublin Core to EDM.
extends: [heritage, dublin-core]

suits:
  field: type
  matches: "(?i)image|photo|painting|drawing|print\\b|postcard|map\\b|manuscript|physical ?object|artefact|sculpture|slide|sound|audio|film"

record:
  dcterms:created: dcterms:created
  dcterms:issued: dcterms:issued
