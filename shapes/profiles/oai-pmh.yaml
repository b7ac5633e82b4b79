about: OAI-PMH 2.0. Only what stops a harvest is a violation.

repository:
  oai.list_records: {spec_id: list-records, weight: 3}
  oai.identify: {spec_id: identify, severity: warning}
  oai.list_metadata_formats: {spec_id: list-formats, severity: warning}
  oai.list_sets: {spec_id: list-sets, severity: warning}
  oai.list_identifiers: {spec_id: list-identifiers, severity: warning}
  oai.get_record: {spec_id: get-record, severity: warning}
  oai.errors: {spec_id: errors, severity: warning}
  oai.tokens: {spec_id: tokens, severity: warning}
  oai.granularity: {spec_id: granularity, severity: warning}
