about: The records' digital files.

files:
  file.exists: {spec_id: exists, weight: 3}
  file.media_type: {spec_id: media-type, message: A file is not what its name or its server says.}
  file.has_record: {spec_id: has-record, severity: warning}
