about: Qualified Dublin Core to EDM.
extends: [oai_dc-edm, dcterms-relations, qdc]
