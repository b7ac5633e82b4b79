about: MARC 21 to the research model.
extends: [research, marc21]
