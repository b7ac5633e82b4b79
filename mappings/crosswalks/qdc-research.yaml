about: Qualified Dublin Core to the research model.
extends: [oai_dc-research, dcterms-relations, qdc]
