about: UNIMARC to EDM.
extends: [heritage, unimarc]
