about: The programmes of CORDIS, which are the funding streams of its projects.
model: research
columns: optional

record:
  a: cerif:Funding
  key: [{value: EC}, code]
  dc:title: title
  dc:identifier: code
  dcterms:isPartOf: {when: {field: parentProgramme}, a: cerif:Funding, key: [{value: EC}, parentProgramme], dc:identifier: parentProgramme}
