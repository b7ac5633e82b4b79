about: MODS to the research model.
extends: [research, mods]
