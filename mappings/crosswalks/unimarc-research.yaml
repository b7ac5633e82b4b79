about: UNIMARC to the research model.
extends: [research, unimarc]
