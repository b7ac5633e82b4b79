about: MODS to EDM.
extends: [heritage, mods]
