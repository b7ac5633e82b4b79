about: EDM, kept whole. A provider's proxy gives its statements to the object.
model: heritage
copy: edm
syntax: rdf

record:
  stook:year:
    from: [dc:date, dcterms:created, dcterms:issued, ^ore:proxyFor/dc:date, ^ore:proxyFor/dcterms:created, ^ore:proxyFor/dcterms:issued, dcterms:created/edm:begin]
    do: [year, first]
