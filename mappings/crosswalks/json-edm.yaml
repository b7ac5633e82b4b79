about: JSON with recognisable keys to EDM.
extends: table-edm
