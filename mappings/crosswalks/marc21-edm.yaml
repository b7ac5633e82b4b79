about: MARC 21 to EDM.
extends: [heritage, marc21]
